//! Which token of an access log's lines is which part. The first lines show it, by the shapes of their tokens.

use super::line::{Line, Place};
use crate::trace::{http, key, time};

/// How far from the request a part is looked for.
pub(super) const REACH: usize = 24;

/// A line, and its text.
pub(super) type Sample<'a> = (Line, &'a [u8]);

/// What a field is made of.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Target,
    Path,
    Method,
    Status(Place),
    Bytes(Place),
    /// With the number of its tokens.
    Time(Place, usize),
    Host(Place),
    Other(Place),
    /// The word with this index, as `awk` counts them.
    Word(usize),
}

impl Part {
    #[inline]
    pub fn of<'a>(self, line: &Line, text: &'a [u8]) -> &'a [u8] {
        let token = |place| line.text(text, place, 1);
        match self {
            Self::Target => &text[line.target.clone()],
            Self::Path => http::without_query(&text[line.target.clone()]),
            Self::Method => &text[line.method.clone()],
            Self::Status(place) => match token(place) {
                // Squid writes `TCP_MISS/200`.
                [b'A'..=b'Z', .., b'/', _, _, _] => &token(place)[token(place).len() - 3..],
                other => other,
            },
            Self::Bytes(place) => {
                let count = token(place).strip_prefix(b"+").unwrap_or(token(place));
                if key::digits(count).is_some() { count } else { b"" }
            }
            Self::Time(place, tokens) => line.text(text, place, tokens),
            // HAProxy puts bars between the headers that it captures.
            Self::Host(place) => token(place).split(|&byte| byte == b'|').next().unwrap_or_default(),
            Self::Other(place) => token(place),
            Self::Word(index) => {
                let word =
                    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).nth(index).unwrap_or_default();
                let word = word.strip_prefix(b"\"").unwrap_or(word);
                word.strip_suffix(b"\"").unwrap_or(word)
            }
        }
    }

    /// How many tokens after the request it needs.
    pub fn reach(self) -> usize {
        match self {
            Self::Time(Place::After(further), tokens) => further + tokens,
            Self::Status(place) | Self::Bytes(place) | Self::Host(place) | Self::Other(place) => {
                if let Place::After(further) = place { further + 1 } else { 0 }
            }
            _ => 0,
        }
    }
}

/// A layout whose size does not follow its status, or whose host does not look like one.
struct Dialect {
    /// What some tokens are in most of its lines.
    signs: &'static [(Place, Test)],
    /// The size, with the name that tells what it is the size of.
    size: (&'static str, Place),
    host: Option<Place>,
}

type Test = fn(&[u8]) -> bool;

fn is_count(token: &[u8]) -> bool {
    key::digits(token).is_some()
}

fn is_no_count(token: &[u8]) -> bool {
    !token.is_empty() && !is_count(token)
}

fn is_fraction(token: &[u8]) -> bool {
    token.contains(&b'.') && time::number(token, 1).is_some()
}

fn is_iso_date(token: &[u8]) -> bool {
    token.get(10) == Some(&b'T') && time::is_date(token)
}

/// Envoy logs its flags and perhaps more words after the status, then the bytes received, and then those sent.
macro_rules! envoy {
    ($received:literal) => {
        Dialect {
            signs: &[
                (Place::Bracketed(0), is_iso_date),
                (Place::After(1), is_no_count),
                (Place::After($received - 1), is_no_count),
                (Place::After($received), is_count),
                (Place::After($received + 1), is_count),
            ],
            size: ("bytes", Place::After($received + 1)),
            host: None,
        }
    };
}

const DIALECTS: &[Dialect] = &[
    // Amazon S3
    Dialect {
        signs: &[(Place::Before(1), |operation| operation.starts_with(b"REST.") || operation.starts_with(b"WEBSITE."))],
        size: ("object size", Place::After(3)),
        host: Some(Place::Front(1)),
    },
    // Amazon's load balancers: a duration, two statuses, the bytes received and those sent.
    Dialect {
        signs: &[
            (Place::Before(4), is_fraction),
            (Place::Before(3), http::is_status),
            (Place::Before(1), is_count),
            (Place::Before(0), is_count),
        ],
        size: ("bytes", Place::Before(0)),
        host: None,
    },
    // Envoy, and three generations of Istio.
    envoy!(2),
    envoy!(3),
    envoy!(4),
    envoy!(5),
];

struct Samples<'a>(&'a [Sample<'a>]);

impl Samples<'_> {
    /// Whether `test` holds for the part in over half of the lines.
    fn have(&self, part: Part, test: impl Fn(&[u8]) -> bool) -> bool {
        self.0.iter().filter(|(line, text)| test(part.of(line, text))).count() * 2 > self.0.len()
    }

    fn front() -> impl Iterator<Item = Place> {
        (0..REACH).map(Place::Front)
    }

    fn after() -> impl Iterator<Item = Place> {
        (0..REACH).map(Place::After)
    }

    fn status(&self) -> Option<Place> {
        Self::after().chain(Self::front()).find(|&place| self.have(Part::Status(place), http::is_status))
    }

    fn time(&self) -> Option<Part> {
        (0..2).map(Place::Bracketed).chain(Self::front()).chain(Self::after()).find_map(|place| {
            let stamps =
                |tokens| Vec::from_iter(self.0.iter().map(|(line, text)| time::stamp(line.text(text, place, tokens))));
            let dated = |tokens| self.have(Part::Time(place, tokens), time::is_date).then(|| stamps(tokens));
            let tokens =
                time::fewest_words(5, dated).or_else(|| self.have(Part::Other(place), time::is_unix_time).then_some(1));
            Some(Part::Time(place, tokens?))
        })
    }

    /// The client and the host that was asked. Either may be a name, so only their company tells them apart.
    fn client_and_host(&self) -> (Option<Place>, Option<Place>) {
        let is = |place, test: Test| self.have(Part::Host(place), test);
        let is_dash = |index| is(Place::Front(index), |token| token == b"-");
        // The common format has the client, a dash and the user, whose name may have dots, and then the time.
        let user = (2..REACH).find(|&index| is_dash(index - 1) && is(Place::Front(index + 1), time::is_date));
        let is_peer: Test = |token| http::is_address(token) || http::is_host_name(token);
        let common = user.map(|user| Place::Front(user - 2)).filter(|&place| is(place, is_peer));
        let address = Self::front().chain(Self::after()).find(|&place| is(place, http::is_address));
        let client = common.filter(|&place| {
            !is(place, http::is_host_name) || address.is_none_or(|address| !matches!(address, Place::Front(_)))
        });
        let client = client.or(address).or(user.map(|user| Place::Front(user - 2)));
        let mut others = Self::front()
            .chain(Self::after())
            .filter(|&place| Some(place) != client && Some(place) != user.map(Place::Front));
        let leads = (user == Some(3)
            && is(Place::Front(0), |token| {
                token.first().is_some_and(u8::is_ascii_alphabetic) && !http::is_address(token)
            }))
        .then_some(Place::Front(0));
        (client, others.find(|&place| is(place, http::is_host_name)).or(leads))
    }

    /// In the combined format it is the second text in quotes.
    fn agent(&self) -> Option<Place> {
        let is_quoted =
            |&place: &Place| self.0.iter().filter(|(line, _)| line.is_in_quotes(place)).count() * 2 > self.0.len();
        let is_product = |text: &[u8]| {
            text.first().is_some_and(u8::is_ascii_alphabetic) && text.contains(&b'/') && !http::is_target(text)
        };
        Self::after().filter(is_quoted).find(|&place| self.have(Part::Other(place), is_product))
    }
}

/// The parts that these lines have: what the user calls each, what its role is told by, and what it is made of.
pub(super) fn learn(lines: &[Sample<'_>]) -> Vec<(&'static str, &'static str, Part)> {
    let samples = Samples(lines);
    let dialect = DIALECTS
        .iter()
        .find(|dialect| dialect.signs.iter().all(|&(place, test)| samples.have(Part::Other(place), test)));
    let (status, (client, host)) = (samples.status(), samples.client_and_host());
    let next = status.map(|status| match status {
        Place::Front(index) => Place::Front(index + 1),
        Place::After(further) => Place::After(further + 1),
        other => other,
    });
    let is_size = |&place: &Place| {
        samples
            .have(Part::Other(place), |token| token == b"-" || time::number(token, 1).is_some() && !is_fraction(token))
    };
    let size = dialect.map(|dialect| dialect.size).or(next.filter(is_size).map(|place| ("bytes", place)));
    let host = dialect.and_then(|dialect| dialect.host).or(host);
    let found = [
        Some(("target", "target", Part::Target)),
        Some(("path", "path", Part::Path)),
        Some(("method", "method", Part::Method)),
        host.map(|place| ("host", "vhost", Part::Host(place))),
        Some(("client", "client", Part::Other(client.unwrap_or(Place::Front(0))))),
        status.map(|place| ("status", "status", Part::Status(place))),
        size.map(|(name, place)| ("bytes", name, Part::Bytes(place))),
        samples.time().map(|part| ("time", "time", part)),
        samples.agent().map(|place| ("agent", "agent", Part::Other(place))),
    ];
    found.into_iter().flatten().collect()
}
