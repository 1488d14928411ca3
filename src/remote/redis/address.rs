//! Where a server is, and how to log in.

use std::fmt;
use std::str::FromStr;

use redis::{ConnectionAddr, ConnectionInfo, ProtocolVersion};

use super::Error;

const SCHEMES: [&str; 7] = ["redis", "rediss", "valkey", "valkeys", "redis+unix", "valkey+unix", "unix"];

/// A server's URL: `redis://[USER[:PASSWORD]@]HOST[:PORT]`, `rediss://` for TLS, or `redis+unix:///PATH`.
///
/// `Display` and `Debug` give only the host and the port. A database in the URL is ignored, since all share the memory.
///
/// ```
/// let address: cachescope::remote::Address = "rediss://viewer:secret@cache.internal".parse()?;
/// assert_eq!(address.to_string(), "cache.internal:6379");
/// # Ok::<(), cachescope::remote::Error>(())
/// ```
#[derive(Clone)]
pub struct Address(pub(super) ConnectionInfo);

impl Address {
    /// Whether `text` begins as a server's URL does.
    pub fn is_url(text: &str) -> bool {
        text.split_once("://").is_some_and(|(scheme, _)| SCHEMES.iter().any(|known| scheme.eq_ignore_ascii_case(known)))
    }

    /// The same with this password, unless the URL had one.
    pub fn or_password(self, password: &str) -> Self {
        let login = self.0.redis_settings().clone();
        if login.password().is_some() { self } else { Self(self.0.set_redis_settings(login.set_password(password))) }
    }

    /// Another node with the same login and TLS. One that does not know its own `host` is where this one is.
    pub(super) fn of_node(&self, host: &str, port: u16) -> Self {
        let mut place = self.0.addr().clone();
        if let ConnectionAddr::Tcp(old_host, old_port) | ConnectionAddr::TcpTls { host: old_host, port: old_port, .. } =
            &mut place
        {
            *old_port = port;
            if !host.is_empty() {
                *old_host = host.to_owned();
            }
        } else if !host.is_empty() {
            place = ConnectionAddr::Tcp(host.to_owned(), port);
        }
        Self(self.0.clone().set_addr(place))
    }

    pub(super) fn has_tls(&self) -> bool {
        matches!(self.0.addr(), ConnectionAddr::TcpTls { .. })
    }

    /// `text` without the password, which a server may quote in an error.
    pub(super) fn scrub(&self, text: &str) -> String {
        match self.0.redis_settings().password().filter(|password| !password.is_empty()) {
            // The server cuts long arguments short, so the password may be there only in part.
            Some(password) => text.split(", with args").next().unwrap_or(text).replace(password, "***"),
            None => text.to_owned(),
        }
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let wrong = || {
            Error(
                "a server's URL is redis://[USER[:PASSWORD]@]HOST[:PORT], or rediss://… for TLS; percent-encode any /, ?, # \
                 or @ in a password"
                    .to_owned(),
            )
        };
        let (scheme, rest) = text.split_once("://").filter(|_| Self::is_url(text)).ok_or_else(wrong)?;
        // A part of the password would otherwise be taken for the host, and be shown.
        if rest.find(['/', '?', '#']).zip(rest.rfind('@')).is_some_and(|(end, at)| 0 < end && end < at) {
            return Err(wrong());
        }
        let info: ConnectionInfo = format!("{}://{rest}", scheme.to_ascii_lowercase()).parse().map_err(|_| wrong())?;
        let login =
            info.redis_settings().clone().set_db(0).set_protocol(ProtocolVersion::RESP2).set_skip_set_lib_name();
        Ok(Self(info.set_redis_settings(login)))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.addr().fmt(f)
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Address({self})")
    }
}

/// Two are equal if they name the same place.
impl PartialEq for Address {
    fn eq(&self, other: &Self) -> bool {
        self.0.addr() == other.0.addr()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_part_of_a_password_is_shown() {
        for password in ["hunter2", "hun%2Fter2", "hun@ter2", "12/hunter2", "12#hunter2", "12?hunter2", "hun ter2"] {
            for url in [format!("REDIS://me:{password}@cache:7000/3"), format!("rediss://:{password}@cache:x")] {
                let shown = format!("{:?}", url.parse::<Address>());
                assert!(!shown.contains("hun") && !shown.contains("ter2") && !shown.contains("12"), "{shown}");
            }
        }
        let address = "redis://cache".parse::<Address>().unwrap().or_password("hunter2");
        assert_eq!(address.scrub("unknown command 'AUTH', with args beginning with: 'hun"), "unknown command 'AUTH'");
        assert_eq!(address.scrub("not hunter2"), "not ***");
    }
}
