//! The fields that make up the key. That of a web request is its host, path and query together.

use crate::trace::error::Result;
use crate::trace::names::{self, Wanted, has_word};
use crate::trace::survey::{Naming, Survey, distinct, mostly};
use crate::trace::{Options, http, key};

/// Fields with these words in their names are about another request or another thing.
pub(super) const ELSEWHERE: &str = "referer referrer upstream origin backend proxy redirect location file filename log logger caller source remote route";

pub(in crate::trace) struct Recipe {
    /// The key's fields, each with whether it holds a request line, of which only the target counts.
    parts: Vec<(usize, bool)>,
    host: Option<usize>,
    query: Option<usize>,
    /// Whether the user gave the parts.
    is_given: bool,
    /// The latest URL.
    url: Vec<u8>,
}

fn holds(survey: &Survey, field: usize, test: fn(&[u8]) -> bool) -> bool {
    mostly(&survey.values(field), test)
}

fn is_elsewhere(survey: &Survey, field: usize) -> bool {
    has_word(&survey.fields[field].label, ELSEWHERE)
}

/// The field with a web request's target, if the rows are such requests. Of several it is the fullest.
fn target(survey: &Survey) -> Option<usize> {
    let has_method =
        survey.all().any(|field| holds(survey, field, |value| http::is_method(value) || http::is_request_line(value)));
    let merit = |field: usize| {
        let (values, rank) = (survey.values(field), survey.rank(field, &names::TARGET));
        let is_target = (rank.is_some() || has_method) && mostly(&values, http::is_target);
        let has_query = values.iter().any(|value| value.contains(&b'?'));
        // A field that few rows have is not the request.
        let is_rare = values.len() * 10 < survey.rows.len();
        let rank = rank.or(mostly(&values, http::is_request_line).then_some(1));
        (!is_elsewhere(survey, field) && (is_target || mostly(&values, http::is_request_line))).then_some((
            is_rare,
            rank.is_none(),
            rank.is_some() && !has_query,
            rank,
            field,
        ))
    };
    let (.., best) = survey.all().filter_map(merit).min()?;
    // A name such as `key` wins. One such as `id` is a rival, unless the methods show that these are web requests.
    let is_rival =
        |field: usize| match survey.rank(field, &names::KEY).filter(|_| survey.fields[field].parent().is_empty()) {
            Some(0) => field != best,
            Some(1) => !has_method && merit(field).is_none(),
            _ => false,
        };
    (!survey.all().any(is_rival)).then_some(best)
}

fn host(survey: &Survey, target: usize) -> Option<usize> {
    let is_host = |&field: &usize| {
        let is_certain = survey.rank(field, &names::HOST) == Some(0)
            || has_word(survey.fields[field].parent(), "request req url headers");
        field != target && !is_elsewhere(survey, field) && (is_certain || holds(survey, field, http::is_host_name))
    };
    survey.best(&names::HOST, survey.all().filter(is_host))
}

/// The one field at the top that is named as keys are. A log's `id` is mostly its line's own.
fn usual_path(survey: &Survey) -> Option<usize> {
    let has_role = |field| {
        [names::TIME, names::MOMENT, names::SIZE, names::OPERATION, names::TTL]
            .iter()
            .any(|role| survey.rank(field, role).is_some())
    };
    let others = survey.all().filter(|&field| !has_role(field)).count();
    let top = || survey.all().filter(|&field| survey.fields[field].parent().is_empty());
    let ranked = |best| Vec::from_iter(top().filter(|&field| survey.rank(field, &names::KEY) == Some(best)));
    match (&ranked(0)[..], &ranked(1)[..]) {
        ([key], _) => Some(*key),
        ([], [key]) if others == 1 || !survey.fields[*key].name.eq_ignore_ascii_case("id") => Some(*key),
        _ => None,
    }
}

fn usual(survey: &mut Survey) -> Result<usize> {
    match survey.naming {
        // An access log's first field is its target, whatever that looks like.
        Naming::Parts => Ok(0),
        _ if survey.fields.len() == 1 => Ok(0),
        Naming::Paths { .. } => usual_path(survey)
            .ok_or_else(|| survey.ask(&names::KEY, "its lines have named fields, and the key is in doubt")),
        _ => survey.find(Wanted { role: &names::KEY, column: None })?.ok_or_else(|| survey.not_found(&names::KEY)),
    }
}

impl Recipe {
    pub fn new(survey: &mut Survey, options: &Options) -> Result<Self> {
        let mut keys =
            options.key_columns().map(|column| survey.given(&names::KEY, column)).collect::<Result<Vec<_>>>()?;
        let (is_given, mut host, mut query) = (!keys.is_empty(), None, None);
        if !is_given {
            let target = if survey.naming == Naming::Parts { Some(0) } else { target(survey) };
            keys.push(target.map_or_else(|| usual(survey), Ok)?);
            if let Some(target) = target {
                let values = survey.values(target);
                let is_absolute =
                    |value: &[u8]| http::is_absolute(http::request_line(value).map_or(value, |(_, target)| target));
                host = self::host(survey, target).filter(|_| !values.iter().all(|value| is_absolute(value)));
                query = survey
                    .best(&names::QUERY, survey.all().filter(|&field| field != target && !is_elsewhere(survey, field)));
            }
        }
        let parts = keys.into_iter().map(|key| (key, holds(survey, key, http::is_request_line))).collect();
        Ok(Self { parts, host, query, is_given, url: Vec::new() })
    }

    /// Whether the key can be found among these fields.
    pub fn is_found(mut survey: Survey, options: &Options) -> bool {
        Self::new(&mut survey, options).is_ok_and(|recipe| recipe.keys().all(|key| !survey.values(key).is_empty()))
    }

    /// The fields without which a row has no key.
    pub fn keys(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().map(|&(field, _)| field)
    }

    /// All that are read, in the key's order.
    pub fn fields(&self) -> impl Iterator<Item = usize> {
        self.host.into_iter().chain(self.keys()).chain(self.query)
    }

    /// The field with a request line, whose first word is the method.
    pub fn request_line(&self) -> Option<usize> {
        self.parts.iter().find(|(_, is_request_line)| *is_request_line).map(|&(field, _)| field)
    }

    /// What makes the choice look wrong in the first rows.
    pub fn doubt(&self, survey: &Survey) -> Option<String> {
        let (key, flag) = (self.parts[0].0, names::KEY.flag());
        let values = survey.values(key);
        if self.keys().any(|key| survey.values(key).is_empty()) && matches!(survey.naming, Naming::Paths { .. }) {
            return Some(format!("the first lines lack the {flag}; they have {}", survey.listing()));
        }
        let is_steady = |field| distinct(&survey.values(field)) <= 2;
        (!self.is_given && survey.fields.len() > 1 && values.len() >= 50 && self.fields().all(is_steady)).then(|| {
            format!(
                "{:?} hardly changes in the first {} rows; if it is not the key, give {flag}",
                survey.label(key),
                values.len()
            )
        })
    }

    #[inline]
    fn parts<'a>(&self, field: impl Fn(usize) -> &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        self.parts.iter().map(move |&(at, is_request_line)| match field(at) {
            line if is_request_line => http::request_line(line).map_or(line, |(_, target)| target),
            text => text,
        })
    }

    /// The text of the first part, which groups go by. It is `None` if all the parts are empty.
    #[inline]
    pub fn first<'a>(&self, field: impl Fn(usize) -> &'a [u8] + Copy) -> Option<&'a [u8]> {
        self.parts(field).next().filter(|first| !first.is_empty() || self.parts(field).any(|part| !part.is_empty()))
    }

    /// The key of a row whose first part is `first`.
    #[inline]
    pub fn key<'a>(&mut self, first: &[u8], field: impl Fn(usize) -> &'a [u8]) -> u64 {
        if self.host.is_none() && self.query.is_none() {
            return if self.parts.len() == 1 { key::from_text(first) } else { key::from_parts(self.parts(field)) };
        }
        let value = |at: Option<usize>| at.map(&field).filter(|value| !matches!(*value, b"" | b"-" | b"?"));
        self.url.clear();
        if let Some(host) = value(self.host).filter(|_| !http::is_absolute(first)) {
            self.url.extend(host.iter().map(u8::to_ascii_lowercase));
        }
        self.url.extend_from_slice(first);
        if let Some(query) = value(self.query).filter(|_| !first.contains(&b'?')) {
            self.url.push(b'?');
            self.url.extend_from_slice(query.strip_prefix(b"?").unwrap_or(query));
        }
        key::from_text(&self.url)
    }

    /// The text of the key that was made last.
    pub fn text<'a>(&self, field: impl Fn(usize) -> &'a [u8]) -> Vec<u8> {
        if self.url.is_empty() { Vec::from_iter(self.parts(field)).join(&b'+') } else { self.url.clone() }
    }
}
