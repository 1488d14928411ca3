use std::borrow::Cow;

use super::tag::Tag;

/// Twice the groups of a snapshot, and several times its hot keys, since two sketches may disagree on which those are.
const KEPT: usize = 64;
const LONGEST_TEXT: usize = 120;

/// The text of the hottest keys, which Metwally, Agrawal and El Abbadi's Space-Saving picks from a sample of requests.
///
/// The coldest name yields only to one stranger in as many as its count, or a long tail would sweep out all but a few.
#[derive(Debug, Default)]
pub(crate) struct Names {
    kept: Vec<Name>,
    strangers: u32,
}

#[derive(Debug)]
struct Name {
    tag: Tag,
    count: u32,
    text: Option<Box<str>>,
}

impl Names {
    /// Counts a request, and tells whether its key has come back and has no text yet.
    pub fn count(&mut self, tag: Tag) -> bool {
        let has_come_back = self.kept.iter().any(|name| name.tag == tag);
        self.admit(tag).is_some_and(|place| has_come_back && self.kept[place].text.is_none())
    }

    /// Counts a request for a name whose `text` is at hand, and gives its place if it is among those that are kept.
    pub fn place(&mut self, tag: Tag, text: &str) -> Option<usize> {
        let place = self.admit(tag)?;
        self.kept[place].text.get_or_insert_with(|| Self::shorten(text).into());
        Some(place)
    }

    pub fn set(&mut self, tag: Tag, text: &str) {
        if let Some(name) = self.kept.iter_mut().find(|name| name.tag == tag) {
            name.text = Some(Self::shorten(text).into());
        }
    }

    /// As much of a text as is kept.
    pub fn shorten(text: &str) -> Cow<'_, str> {
        let cut = (0..=LONGEST_TEXT.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        if cut < text.len() { format!("{}...", &text[..cut]).into() } else { text.into() }
    }

    /// The text at each place.
    pub fn texts(&self) -> impl Iterator<Item = Option<&str>> {
        self.kept.iter().map(|name| name.text.as_deref())
    }

    pub fn get(&self, tag: Tag) -> Option<&str> {
        self.kept.iter().find(|name| name.tag == tag)?.text.as_deref()
    }

    /// Lets keys that were hot long ago make way.
    pub fn fade(&mut self) {
        self.kept.iter_mut().for_each(|name| name.count -= name.count / 4);
    }

    fn admit(&mut self, tag: Tag) -> Option<usize> {
        if let Some(place) = self.kept.iter().position(|name| name.tag == tag) {
            self.kept[place].count = self.kept[place].count.saturating_add(1);
            return Some(place);
        }
        if self.kept.len() < KEPT {
            self.kept.push(Name { tag, count: 1, text: None });
            return Some(self.kept.len() - 1);
        }
        let (place, coldest) = self.kept.iter_mut().enumerate().min_by_key(|(_, name)| name.count)?;
        self.strangers = self.strangers.saturating_add(1);
        if self.strangers <= coldest.count {
            return None;
        }
        *coldest = Name { tag, count: std::mem::take(&mut self.strangers), text: None };
        Some(place)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::scramble;

    #[test]
    fn a_hot_key_keeps_its_text_through_a_long_tail_and_a_long_text_is_cut() {
        let (mut names, hot) = (Names::default(), Tag::of(scramble(u64::MAX)));
        for stranger in 0..10_000 {
            assert!(!names.count(Tag::of(scramble(stranger))));
            if stranger % 20 == 0 && names.count(hot) {
                names.set(hot, &"aé".repeat(100));
            }
        }
        assert_eq!(names.get(hot), Some(&*("aé".repeat(40) + "...")));
    }
}
