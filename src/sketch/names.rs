use super::tag::Tag;

/// Several times the hot keys of a snapshot, since two sketches may disagree on which those are.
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
        if let Some(name) = self.kept.iter_mut().find(|name| name.tag == tag) {
            name.count = name.count.saturating_add(1);
            return name.text.is_none();
        }
        if self.kept.len() < KEPT {
            self.kept.push(Name { tag, count: 1, text: None });
        } else if let Some(coldest) = self.kept.iter_mut().min_by_key(|name| name.count) {
            self.strangers = self.strangers.saturating_add(1);
            if self.strangers > coldest.count {
                (*coldest, self.strangers) = (Name { tag, count: self.strangers, text: None }, 0);
            }
        }
        false
    }

    pub fn set(&mut self, tag: Tag, text: &str) {
        if let Some(name) = self.kept.iter_mut().find(|name| name.tag == tag) {
            let cut = (0..=LONGEST_TEXT.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
            name.text = Some(if cut < text.len() { format!("{}...", &text[..cut]).into() } else { text.into() });
        }
    }

    pub fn get(&self, tag: Tag) -> Option<&str> {
        self.kept.iter().find(|name| name.tag == tag)?.text.as_deref()
    }

    /// Lets keys that were hot long ago make way.
    pub fn fade(&mut self) {
        self.kept.iter_mut().for_each(|name| name.count -= name.count / 4);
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
