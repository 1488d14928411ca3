//! Fetching the document over HTTP, within limits of time and size.

use std::io::ErrorKind;
use std::time::Duration;

use anyhow::{anyhow, bail};
use base64::prelude::{BASE64_STANDARD, Engine};
use cachescope::Document;
use ureq::http::Uri;
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{Connector, TcpConnector};
use ureq::{Agent, Error, Timeout};

use super::document;
use super::proxy::{AbsoluteForm, Proxy};

/// For a whole exchange, so that a server that trickles cannot hold it open.
const TIME_LIMIT: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Client {
    agent: Agent,
    /// Where the request goes, which may be a proxy.
    url: String,
    headers: Vec<(&'static str, String)>,
    proxy: Result<Option<Proxy>, String>,
    /// The application's URL as messages give it.
    name: String,
}

/// The header for a URL's `user:password`.
fn basic(credentials: &str) -> String {
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let decoded = [user, password].map(|part| Vec::from_iter(percent_encoding::percent_decode_str(part)));
    format!("Basic {}", BASE64_STANDARD.encode(decoded.join(&b':')))
}

impl Client {
    pub fn new(url: Uri, name: String) -> Self {
        let authority = url.authority().map_or("", |authority| authority.as_str());
        let (credentials, host) =
            authority.rsplit_once('@').map_or((None, authority), |(user, host)| (Some(user), host));
        let mut headers = Vec::from_iter(credentials.map(|credentials| ("authorization", basic(credentials))));
        let config = Agent::config_builder()
            .proxy(None)
            .timeout_global(Some(TIME_LIMIT))
            // Its own limit tells a proxy that is silent from an application that is.
            .timeout_connect(Some(TIME_LIMIT - Duration::from_millis(200)))
            .max_redirects(0)
            .http_status_as_error(false)
            // A connection kept between polls would hold one of the few that the server allows.
            .max_idle_connections(0)
            .user_agent(concat!("cachescope/", env!("CARGO_PKG_VERSION")))
            .accept("application/json")
            .build();
        let proxy = Proxy::for_host(url.host().unwrap_or_default(), |name| std::env::var(name).ok());
        let (agent, address) = match &proxy {
            Ok(Some(Proxy { address, credentials, .. })) => {
                headers.push(("host", host.to_owned()));
                headers.extend(credentials.as_deref().map(|credentials| ("proxy-authorization", basic(credentials))));
                let connector = ().chain(TcpConnector::default()).chain(AbsoluteForm(format!("http://{host}")));
                (Agent::with_parts(config, connector, DefaultResolver::default()), &**address)
            }
            _ => (config.into(), host),
        };
        let url = format!("http://{address}{}", url.path_and_query().map_or("/", |path| path.as_str()));
        Self { agent, url, headers, proxy, name }
    }

    pub fn fetch(&self) -> anyhow::Result<Document> {
        let name = &self.name;
        let proxy = self.proxy.as_ref().map_err(|why| anyhow!("cannot reach {name}: {why}"))?.as_ref();
        let proxy = proxy.map(|proxy| format!("the proxy {}, which {} names", proxy.address, proxy.variable));
        let through = proxy.as_ref().map(|proxy| format!(" through {proxy}")).unwrap_or_default();
        let request =
            self.headers.iter().fold(self.agent.get(&self.url), |request, (name, value)| request.header(*name, value));
        let response = request.call().map_err(|error| match (error, &proxy) {
            (Error::Timeout(Timeout::Connect | Timeout::Resolve), Some(proxy)) => {
                anyhow!("cannot reach {proxy}: it does not answer")
            }
            (Error::Timeout(_), _) => anyhow!("{name} did not answer within {} s{through}", TIME_LIMIT.as_secs()),
            (error, Some(proxy)) => {
                anyhow!("cannot reach {proxy}: {}; no_proxy lists the hosts to ask directly", error.into_io())
            }
            (Error::Protocol(_) | Error::LargeResponseHeader(..), None) => {
                anyhow!("{name} is not a cachescope endpoint: its answer is not valid HTTP")
            }
            (Error::Io(error), None) if error.kind() == ErrorKind::ConnectionRefused => {
                anyhow!(
                    "cannot reach {name}: connection refused (the application must be up and call cachescope::serve)"
                )
            }
            (error, None) => anyhow!("cannot reach {name}: {}", error.into_io()),
        })?;
        let status = response.status();
        match (status.as_u16(), proxy) {
            (200, _) => document::read(response.into_body().into_reader(), name),
            (407, Some(proxy)) => bail!("{proxy}, answered {status}"),
            (401 | 403 | 407 | 408 | 429 | 500.., _) => bail!("{name} answered {status}{through}"),
            _ => bail!("{name} is not a cachescope endpoint: it answered {status}{through}"),
        }
    }
}
