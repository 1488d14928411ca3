//! The group that each event of a trace belongs to.

use std::collections::HashMap;
use std::sync::Arc;

use super::charset::decode;
use super::options::GroupBy;

/// A trace with more groups is grouped by something close to its keys. The further ones get the name that a
/// snapshot has for the rest.
const MOST_GROUPS: usize = 4096;
/// Longer names are cut.
const NAME_BYTES: usize = 128;
const FURTHER: &str = "(other)";
const NO_PREFIX: &str = "(no prefix)";

/// Numbers the groups in the order in which they come. Without a rule, every event is of group 0.
#[derive(Default)]
pub(super) struct Groups {
    rule: Option<GroupBy>,
    names: Vec<Arc<str>>,
    numbers: HashMap<Vec<u8>, u16, foldhash::fast::RandomState>,
}

impl Groups {
    pub fn new(rule: Option<GroupBy>) -> Self {
        Self { names: Vec::from_iter(rule.is_some().then(|| FURTHER.into())), rule, ..Self::default() }
    }

    /// By their numbers.
    pub fn names(&self) -> &[Arc<str>] {
        &self.names
    }

    /// The group of a row, from the text of its key, or else from that of the column that is grouped by.
    #[inline]
    pub fn of<'a>(&mut self, key: impl FnOnce() -> &'a [u8], column: impl FnOnce() -> &'a [u8]) -> u16 {
        let name = match &self.rule {
            None => return 0,
            Some(GroupBy::Prefix(separator)) => prefix(key(), separator.as_bytes()),
            Some(GroupBy::Path(segments)) => path(key(), *segments),
            Some(GroupBy::Column(_)) => column(),
        };
        self.number(name)
    }

    /// The same for a format that has no columns.
    #[inline]
    pub fn of_key(&mut self, key: &[u8]) -> u16 {
        self.of(|| key, || b"")
    }

    #[inline(never)]
    fn number(&mut self, name: &[u8]) -> u16 {
        let name = &name[..name.len().min(NAME_BYTES)];
        if let Some(&number) = self.numbers.get(name) {
            return number;
        } else if self.names.len() > MOST_GROUPS {
            return 0;
        }
        let number = self.names.len() as u16;
        // The cut may have fallen inside a character, which would make all the name look like another encoding.
        let whole = match std::str::from_utf8(name) {
            Err(error) if name.len() == NAME_BYTES && error.error_len().is_none() => &name[..error.valid_up_to()],
            _ => name,
        };
        self.names.push(decode(whole).into());
        self.numbers.insert(name.to_vec(), number);
        number
    }
}

/// A key without the separator is not its own group, which would show it.
fn prefix<'a>(key: &'a [u8], separator: &[u8]) -> &'a [u8] {
    memchr::memmem::find(key, separator).map_or(NO_PREFIX.as_bytes(), |end| &key[..end])
}

/// The first `segments` of a URL's path, without its scheme, host and query.
fn path(url: &[u8], segments: usize) -> &[u8] {
    let url = &url[..memchr::memchr2(b'?', b'#', url).unwrap_or(url.len())];
    let path = match memchr::memmem::find(url, b"://").filter(|&scheme| !url[..scheme].contains(&b'/')) {
        Some(scheme) => memchr::memchr(b'/', &url[scheme + 3..]).map_or(&b"/"[..], |host| &url[scheme + 3 + host..]),
        None => url,
    };
    let end = memchr::memchr_iter(b'/', path).filter(|&slash| slash > 0).nth(segments.saturating_sub(1));
    &path[..end.unwrap_or(path.len())]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_cut_after_its_first_segments() {
        for (url, segments, expected) in [
            ("/api/users/7?next=/a/b", 1, "/api"),
            ("/api/users/7", 2, "/api/users"),
            ("/search?q=a/b", 2, "/search"),
            ("https://example.com/img/a.png", 1, "/img"),
            ("https://example.com?a", 1, "/"),
            ("/go/http://example.com/a", 1, "/go"),
            ("img/a.png", 1, "img"),
        ] {
            assert_eq!(path(url.as_bytes(), segments), expected.as_bytes(), "{url}");
        }
    }

    #[test]
    fn the_names_are_bounded_in_number_and_length() {
        let mut groups = Groups::new(Some(GroupBy::Prefix(":".to_owned())));
        let long = groups.of_key(format!("a{}:7", "é".repeat(100)).as_bytes());
        assert_eq!(*groups.names()[usize::from(long)], format!("a{}", "é".repeat(63)));
        let numbers = Vec::from_iter((0..5_000).map(|number| groups.of_key(format!("{number}:a").as_bytes())));
        assert_eq!((numbers[0], numbers[4_999], groups.names().len()), (2, 0, MOST_GROUPS + 1));
    }
}
