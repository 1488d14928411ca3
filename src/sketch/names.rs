use super::frequencies::fingerprint;

const KEPT: usize = 96;
const LONGEST_TEXT: usize = 120;

/// The text of the hottest keys, which Metwally, Agrawal and El Abbadi's Space-Saving picks from a sample of requests.
///
/// The coldest name yields only to one stranger in as many as its count, or a long tail would sweep out all but a few.
#[derive(Debug, Default)]
pub(crate) struct Names {
    kept: Vec<Name>,
    strangers: u64,
}

#[derive(Debug)]
struct Name {
    fingerprint: u32,
    count: u64,
    text: Option<Box<str>>,
}

impl Names {
    /// Counts a request, and tells whether its key has come back and has no text yet.
    pub fn count(&mut self, hash: u64) -> bool {
        let fingerprint = fingerprint(hash);
        if let Some(name) = self.kept.iter_mut().find(|name| name.fingerprint == fingerprint) {
            name.count += 1;
            return name.text.is_none();
        }
        if self.kept.len() < KEPT {
            self.kept.push(Name { fingerprint, count: 1, text: None });
        } else if let Some(coldest) = self.kept.iter_mut().min_by_key(|name| name.count) {
            self.strangers += 1;
            if self.strangers > coldest.count {
                (*coldest, self.strangers) = (Name { fingerprint, count: coldest.count + 1, text: None }, 0);
            }
        }
        false
    }

    pub fn set(&mut self, hash: u64, text: &str) {
        if let Some(name) = self.kept.iter_mut().find(|name| name.fingerprint == fingerprint(hash)) {
            let cut = text.floor_char_boundary(LONGEST_TEXT);
            name.text = Some(if cut < text.len() { format!("{}...", &text[..cut]).into() } else { text.into() });
        }
    }

    pub fn get(&self, fingerprint: u32) -> Option<&str> {
        self.kept.iter().find(|name| name.fingerprint == fingerprint)?.text.as_deref()
    }

    /// Lets keys that were hot long ago make way.
    pub fn fade(&mut self) {
        self.kept.iter_mut().for_each(|name| name.count -= name.count / 4);
    }
}
