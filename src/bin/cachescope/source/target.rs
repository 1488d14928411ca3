//! What an argument such as that of `top` names.

use std::ffi::OsStr;
use std::fmt;
use std::path::PathBuf;

use cachescope::remote::Address;
use ureq::http::Uri;

use crate::exit::Usage;

#[derive(Debug, PartialEq)]
pub enum Target {
    /// The address of the document itself.
    Url(Uri),
    /// A Redis or Valkey.
    Server(Box<Address>),
    File(PathBuf),
    Stdin,
}

impl Target {
    /// `http://...` is a URL, and so is `HOST:PORT` unless a file has that name.
    pub fn parse(argument: &OsStr) -> Result<Self, Usage> {
        let path = PathBuf::from(argument);
        let Some(text) = argument.to_str() else { return Ok(Self::File(path)) };
        match text.split_once("://") {
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("http") => url(rest),
            Some(_) if Address::is_url(text) => {
                text.parse().map(|address| Self::Server(Box::new(address))).map_err(|error| Usage(error.to_string()))
            }
            Some((scheme, _)) => Err(Usage(format!(
                "cachescope speaks plain http, not {scheme}: use a tunnel, or fetch the snapshot with another program and \
                 pipe it into `cachescope top -`"
            ))),
            None if text == "-" => Ok(Self::Stdin),
            None if !path.exists() && has_port(text) => url(text),
            None => Ok(Self::File(path)),
        }
    }

    /// What an instance is called: its address, without what most have in common.
    pub fn short_name(&self) -> String {
        self.to_string().trim_start_matches("http://").trim_end_matches("/snapshot").to_owned()
    }
}

fn has_port(text: &str) -> bool {
    let port = text.split('/').next().and_then(|authority| authority.rsplit_once(':'));
    port.is_some_and(|(_, port)| !port.is_empty() && port.bytes().all(|byte| byte.is_ascii_digit()))
}

fn url(text: &str) -> Result<Target, Usage> {
    let wrong = |why: &dyn fmt::Display| Usage(format!("not a valid URL: {why}"));
    let host = if text.starts_with(':') { "127.0.0.1" } else { "" };
    let given: Uri = format!("http://{host}{text}").parse().map_err(|error| wrong(&error))?;
    let authority = given.authority().map_or("", |authority| authority.as_str());
    // A port that does not parse would silently become 80.
    if given.port().is_none() && !given.host().is_some_and(|host| !host.is_empty() && authority.ends_with(host)) {
        return Err(wrong(&"it needs a host, and a port from 0 to 65535 if any"));
    }
    // People have the address that Prometheus scrapes at hand; the document lies beside it.
    let path = match given.path().strip_suffix("/metrics").or(given.path().strip_suffix('/')) {
        Some(directory) => format!("{directory}/snapshot"),
        None => given.path().to_owned(),
    };
    let query = given.query().map(|query| format!("?{query}")).unwrap_or_default();
    format!("http://{authority}{path}{query}").parse().map(Target::Url).map_err(|error| wrong(&error))
}

/// Without a URL's password and query, which do not belong in a screenshot.
impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Url(url) => {
                let address = url.authority().and_then(|authority| authority.as_str().rsplit('@').next());
                write!(f, "http://{}{}", address.unwrap_or_default(), url.path())
            }
            Self::Server(address) => address.fmt(f),
            Self::File(path) => f.write_str(&cachescope::tui::printable(&path.to_string_lossy())),
            Self::Stdin => f.write_str("standard input"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(argument: &str) -> Result<Target, Usage> {
        Target::parse(argument.as_ref())
    }

    #[test]
    fn addresses_lead_to_the_document() {
        for (argument, url) in [
            ("http://127.0.0.1:9779", "http://127.0.0.1:9779/snapshot"),
            ("localhost:9779/", "http://localhost:9779/snapshot"),
            (":9000", "http://127.0.0.1:9000/snapshot"),
            ("[::1]:9000/metrics", "http://[::1]:9000/snapshot"),
            ("HTTP://app/admin/", "http://app/admin/snapshot"),
            ("app:80/caches.json?token=1", "http://app:80/caches.json?token=1"),
        ] {
            assert_eq!(parse(argument).unwrap(), Target::Url(url.parse().unwrap()));
        }
    }

    #[test]
    fn other_names_are_files() {
        for name in ["before.json", "runs/12:30", r"C:\before.json", "12:30.json"] {
            assert_eq!(parse(name).unwrap(), Target::File(name.into()));
        }
    }

    #[test]
    fn bad_urls_are_wrong_usage() {
        for argument in ["https://app", "http://", "http://a b", "app:99999", "http://app:x/"] {
            assert!(parse(argument).is_err(), "{argument}");
        }
    }

    #[test]
    fn secrets_are_not_shown() {
        assert_eq!(parse("http://me:secret@app:1/s?token=1").unwrap().to_string(), "http://app:1/s");
    }
}
