//! The body of a response, plain or compressed.

use std::io::Write;
use std::sync::{Arc, OnceLock};

use flate2::Compression;
use flate2::write::GzEncoder;

pub(super) struct Page {
    pub plain: Arc<[u8]>,
    gzip: OnceLock<Option<Arc<[u8]>>>,
}

impl Page {
    pub fn new(text: String) -> Self {
        Self { plain: text.into_bytes().into(), gzip: OnceLock::new() }
    }

    /// It is compressed at most once, and for speed, so that takes less time than making it did.
    pub fn gzip(&self) -> Option<Arc<[u8]>> {
        let compress = || {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::new(2));
            encoder.write_all(&self.plain).and_then(|()| encoder.finish()).ok().map(Arc::from)
        };
        self.gzip.get_or_init(compress).clone()
    }
}

/// Whether the values of `Accept-Encoding` allow gzip.
pub(super) fn accepts_gzip<'a>(headers: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
    let wish = |names: &[&str]| {
        let codings = headers.clone().filter_map(|value| str::from_utf8(value).ok()).flat_map(|value| value.split(','));
        let mut codings = codings.map(|coding| coding.split_once(';').unwrap_or((coding, "")));
        let (_, parameter) =
            codings.find(|coding| names.iter().any(|name| coding.0.trim().eq_ignore_ascii_case(name)))?;
        Some(
            parameter
                .split_once('=')
                .is_none_or(|(_, quality)| quality.trim().parse().is_ok_and(|quality: f32| quality > 0.0)),
        )
    };
    wish(&["gzip", "x-gzip"]).or_else(|| wish(&["*"])).unwrap_or(false)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gzip_is_sent_only_where_it_is_welcome() {
        let accepts = |value: &str| accepts_gzip(value.split('\n').map(str::as_bytes));
        assert_eq!(["gzip", "br, GZIP ;q=0.5", "*", "zstd\nx-gzip"].map(accepts), [true; 4]);
        assert_eq!(["", "identity", "gzip;q=0", "*, gzip; q=0.000", "gzipped", "*;q=0"].map(accepts), [false; 6]);
    }
}
