//! What the words in a column of operations mean.

use super::Operation::{self, Lookup, Remove, Write};
use super::account::Tally;
use super::redis;

/// Whose words a column holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Vocabulary {
    /// Those of memcached, Redis or any other key-value cache.
    Cache,
    /// Methods, which mean what they do in an access log.
    Http,
    /// Such as a disk's reads and writes.
    Other,
}

#[derive(Clone, Copy)]
enum Meaning {
    Known(Operation),
    Guessed(Operation, &'static str),
    LeftOut(&'static str),
}

const OTHER_METHOD: &str = "with a method other than GET and HEAD";

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

fn lower(word: &[u8]) -> String {
    String::from_utf8_lossy(word).to_ascii_lowercase()
}

/// The meaning of a word that only a cache uses. `word` is in lower case.
fn of_cache(word: &str) -> Option<Operation> {
    let has_part = |part| word.split(['_', '-', ' ']).any(|piece| piece == part);
    if word.starts_with("get") || has_part("get") || is_among(word, "gat gats lookup multiget") {
        Some(Lookup)
    } else if word.starts_with("del") || is_among(word, "remove invalidate") {
        Some(Remove)
    } else if word.starts_with("set")
        || has_part("set")
        || is_among(word, "item_store put add replace cas prepend touch")
    {
        Some(Write)
    } else {
        redis::operation(word.as_bytes())
    }
}

impl Vocabulary {
    /// That of a column with these first `words`, under a `name` that ends as given.
    pub fn of(name: &str, words: &[&[u8]]) -> Self {
        let words: Vec<String> = words.iter().map(|word| lower(word)).collect();
        let share =
            |test: &dyn Fn(&str) -> bool| 10 * words.iter().filter(|word| test(word)).count() / words.len().max(1);
        let is_http =
            is_among(name, "method verb") || words.iter().any(|word| is_among(word, "post head patch options connect"));
        if is_http
            && share(&|word| is_among(word, "get head post put delete patch options connect trace purge propfind")) >= 9
        {
            Self::Http
        } else if share(&|word| of_cache(word).is_some_and(|operation| operation != Remove)) > 0 {
            Self::Cache
        } else {
            Self::Other
        }
    }

    /// Whether these are operations beyond doubt, whatever their column's name. Keys may start with `get` too.
    pub fn is_evident(words: &[&[u8]]) -> bool {
        let is_plain = |word: &&&[u8]| {
            let word = lower(word);
            let usual =
                "get gets set delete del put add replace cas get_lease set_lease post head patch options connect";
            is_among(&word, usual) || redis::operation(word.as_bytes()).is_some()
        };
        !words.is_empty() && words.iter().filter(is_plain).count() * 10 >= words.len() * 8
    }

    /// Whether these are the kinds of event that memcached's `watch` prints. Only some of its lines have a command.
    pub fn is_of_memcached_watch(words: &[&[u8]]) -> bool {
        words.iter().any(|word| matches!(*word, b"item_get" | b"item_store"))
    }

    fn meaning(self, word: &[u8]) -> Meaning {
        let word = lower(word);
        match (self, of_cache(&word)) {
            (Self::Http, _) if is_among(&word, "get head") => Meaning::Known(Lookup),
            (Self::Http, _) => Meaning::LeftOut(OTHER_METHOD),
            (Self::Cache, Some(operation)) => Meaning::Known(operation),
            (Self::Cache, _) if is_among(&word, "read hit miss fetch") => Meaning::Known(Lookup),
            (Self::Cache, _) if is_among(&word, "write insert update store") => Meaning::Known(Write),
            (Self::Cache, _) if word.is_empty() || is_among(&word, "ping stats version quit flush_all flushall") => {
                Meaning::LeftOut("with no operation on a key")
            }
            (Self::Cache, _) if word.starts_with("evict") => {
                Meaning::LeftOut("with an eviction, which a replay decides itself")
            }
            (Self::Cache, _) => Meaning::Guessed(Write, "with an unknown command, taken for writes"),
            (Self::Other, _) => Meaning::Guessed(Lookup, "with an operation that is not a cache's, taken for lookups"),
        }
    }
}

/// Reads one column. It has few distinct words, so their meanings are kept.
pub(super) struct Words {
    pub vocabulary: Vocabulary,
    /// The words that the column's codes stand for.
    legend: Vec<(String, String)>,
    known: Vec<(Vec<u8>, Meaning)>,
}

fn explain<'a>(legend: &'a [(String, String)], word: &'a [u8]) -> &'a [u8] {
    legend.iter().find(|(code, _)| code.as_bytes() == word).map_or(word, |(_, meaning)| meaning.as_bytes())
}

impl Words {
    pub fn new(vocabulary: Vocabulary) -> Self {
        Self { vocabulary, legend: Vec::new(), known: Vec::new() }
    }

    /// For a column with these first `words`. Its `name` may have a legend, as in `op [Put:0, Get:1]` or `op (0=get)`.
    pub fn of(name: &str, words: &[&[u8]]) -> Self {
        let (bare, note) = name.split_once(['[', '(']).unwrap_or((name, ""));
        let entries =
            note.trim_end_matches([']', ')']).split([',', ';', '|']).filter_map(|entry| entry.split_once([':', '=']));
        let coded = entries.map(|(a, b)| if a.trim().parse::<i32>().is_ok() { (a, b) } else { (b, a) });
        let legend = Vec::from_iter(coded.map(|(code, word)| (code.trim().to_owned(), word.trim().to_owned())));
        let words = Vec::from_iter(words.iter().map(|word| explain(&legend, word)));
        Self {
            vocabulary: Vocabulary::of(&super::names::last_word(bare.trim_end()), &words),
            legend: legend.clone(),
            known: Vec::new(),
        }
    }

    /// `None` for a row that is left out.
    pub fn operation(&mut self, word: &[u8], tally: &mut Tally) -> Option<Operation> {
        let known = self.known.iter().find(|(known, _)| known.iter().eq(word)).map(|&(_, meaning)| meaning);
        let meaning = known.unwrap_or_else(|| {
            let meaning = self.vocabulary.meaning(explain(&self.legend, word));
            self.known.truncate(31);
            self.known.push((word.to_vec(), meaning));
            meaning
        });
        match meaning {
            Meaning::Known(operation) => return Some(operation),
            Meaning::Guessed(operation, remark) => {
                tally.remark(remark, word);
                return Some(operation);
            }
            Meaning::LeftOut(reason) => tally.leave_out(reason, word),
        }
        None
    }
}
