//! Which proxy the environment names for an address, by curl's rules, and asking that proxy as curl does.

use std::net::IpAddr;

use ureq::Error;
use ureq::http::Uri;
use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, NextTimeout, Transport};

const USUAL_PORT: u16 = 1080;

#[derive(Clone, Debug, PartialEq)]
pub struct Proxy {
    /// The one that names it.
    pub variable: &'static str,
    /// Its host and port.
    pub address: String,
    /// As they were written, with their percent signs.
    pub credentials: Option<String>,
}

impl Proxy {
    /// `HTTP_PROXY` in capitals is not read, since a web server sets it from a request's `Proxy` header.
    pub fn for_host(host: &str, environment: impl Fn(&str) -> Option<String>) -> Result<Option<Self>, String> {
        let first = |names: &[&'static str]| {
            names.iter().find_map(|&name| Some((name, environment(name).filter(|value| !value.is_empty())?)))
        };
        let host = host.trim_matches(['[', ']']).trim_end_matches('.').to_ascii_lowercase();
        let is_direct =
            is_local(&host) || first(&["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| is_listed(&host, &list));
        let Some((variable, value)) = first(&["http_proxy", "all_proxy", "ALL_PROXY"]).filter(|_| !is_direct) else {
            return Ok(None);
        };
        let (scheme, rest) = value.trim().split_once("://").unwrap_or(("http", value.trim()));
        if !scheme.eq_ignore_ascii_case("http") {
            return Err(format!(
                "{variable} names a {scheme} proxy, and cachescope speaks only to an http one; add {host} to no_proxy"
            ));
        }
        let (credentials, place) =
            rest.rsplit_once('@').map_or((None, rest), |(user, place)| (Some(user.to_owned()), place));
        let uri = format!("http://{place}").parse::<Uri>().ok();
        let address = uri.as_ref().and_then(|uri| {
            let (host, authority) = (uri.host().filter(|host| !host.is_empty())?, uri.authority()?.as_str());
            Some(format!("{host}:{}", uri.port_u16().or((authority == host).then_some(USUAL_PORT))?))
        });
        let address = address.ok_or_else(|| format!("{variable} is not the address of a proxy"))?;
        Ok(Some(Self { variable, address, credentials }))
    }
}

/// Whether `host` is this machine, which a proxy would take for its own.
fn is_local(host: &str) -> bool {
    match host.parse::<IpAddr>().map(|ip| ip.to_canonical()) {
        Ok(ip) => ip.is_loopback() || ip.is_unspecified(),
        Err(_) => host.rsplit('.').next() == Some("localhost"),
    }
}

/// A name in the list stands for its subdomains too, and an address may have the length of a prefix.
fn is_listed(host: &str, list: &str) -> bool {
    let covers = |entry: &str| match host.parse() {
        Ok(address) => is_in_network(address, entry).unwrap_or(false),
        Err(_) => {
            let domain = entry.trim_matches('.').to_ascii_lowercase();
            !domain.is_empty() && host.strip_suffix(&domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
        }
    };
    list.trim() == "*" || list.split([',', ' ', '\t']).any(covers)
}

fn is_in_network(address: IpAddr, network: &str) -> Option<bool> {
    let (start, length) = network.split_once('/').map_or((network, None), |(start, length)| (start, Some(length)));
    let (difference, bits) = match (address, start.trim_matches(['[', ']']).parse().ok()?) {
        (IpAddr::V4(one), IpAddr::V4(other)) => ((one.to_bits() ^ other.to_bits()).leading_zeros(), 32),
        (IpAddr::V6(one), IpAddr::V6(other)) => ((one.to_bits() ^ other.to_bits()).leading_zeros(), 128),
        _ => return None,
    };
    Some(difference >= length.map_or(Some(bits), |length| length.parse().ok())?)
}

/// Puts a scheme and a host before the path of a `GET`. ureq itself would ask for a tunnel, which proxies commonly
/// allow only to port 443.
#[derive(Debug)]
pub struct AbsoluteForm(pub String);

#[derive(Debug)]
pub struct Forwarded<T> {
    inner: T,
    /// It is taken by the first bytes that are sent.
    origin: Option<String>,
}

impl<T: Transport> Connector<T> for AbsoluteForm {
    type Out = Forwarded<T>;

    fn connect(&self, _: &ConnectionDetails<'_>, chained: Option<T>) -> Result<Option<Self::Out>, Error> {
        Ok(chained.map(|inner| Forwarded { inner, origin: Some(self.0.clone()) }))
    }
}

impl<T: Transport> Transport for Forwarded<T> {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn transmit_output(&mut self, mut amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        const PATH: usize = "GET ".len();
        let output = self.inner.buffers().output();
        if let Some(origin) =
            self.origin.take().filter(|origin| (PATH..output.len().saturating_sub(origin.len())).contains(&amount))
        {
            output.copy_within(PATH..amount, PATH + origin.len());
            output[PATH..][..origin.len()].copy_from_slice(origin.as_bytes());
            amount += origin.len();
        }
        self.inner.transmit_output(amount, timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.inner.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.inner.is_open()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(host: &str, variables: &[(&str, &str)]) -> Result<Option<String>, String> {
        let environment =
            |name: &str| variables.iter().find(|(known, _)| *known == name).map(|(_, value)| (*value).to_owned());
        Ok(Proxy::for_host(host, environment)?.map(|proxy| proxy.address))
    }

    #[test]
    fn only_the_variables_for_http_name_a_proxy() {
        assert_eq!(address("app", &[("https_proxy", "a:1"), ("HTTPS_PROXY", "a:1"), ("HTTP_PROXY", "a:1")]), Ok(None));
        assert_eq!(address("app", &[("ALL_PROXY", "a:1"), ("http_proxy", "http://u:p@b/")]), Ok(Some("b:1080".into())));
        assert_eq!(address("app", &[("ALL_PROXY", "[::1]:3128"), ("http_proxy", "")]), Ok(Some("[::1]:3128".into())));
        assert!(
            ["socks5://a:1", "a:99999", "http://"]
                .iter()
                .all(|value| address("app", &[("http_proxy", value)]).is_err())
        );
    }

    #[test]
    fn this_machine_and_the_listed_hosts_are_asked_directly() {
        let list = "other, .Example.com app.test.,192.0.2.0/25,198.51.100.7,2001:db8::/32,*.wild";
        let is_direct = |host| address(host, &[("http_proxy", "a:1"), ("NO_PROXY", list)]) == Ok(None);
        let local = ["127.8.0.1", "[::1]", "[::ffff:127.0.0.1]", "0.0.0.0", "LOCALHOST", "app.localhost."];
        let listed = ["example.com", "a.b.EXAMPLE.com.", "app.test", "192.0.2.127", "198.51.100.7", "[2001:db8::5]"];
        assert_eq!([local, listed].map(|hosts| hosts.map(is_direct)), [[true; 6]; 2]);
        let others = ["localhost.example", "notexample.com", "192.0.2.128", "198.51.100.70", "a.wild", "[2001:db9::5]"];
        assert_eq!(others.map(is_direct), [false; 6]);
        assert_eq!(address("app", &[("http_proxy", "a:1"), ("no_proxy", "*")]), Ok(None));
    }
}
