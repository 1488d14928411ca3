//! One row of fields.

use std::ops::Range;

/// Fields without their quotes and padding.
#[derive(Clone, Default)]
pub(super) struct Row {
    /// The line that it starts on.
    pub line: u64,
    pub bytes: Vec<u8>,
    /// Where each lies in `bytes`.
    pub fields: Vec<Range<usize>>,
}

impl Row {
    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// The number of fields up to the last that holds something.
    pub fn filled_len(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    /// The field at `index`, which is empty beyond the row's end.
    #[inline]
    pub fn field(&self, index: usize) -> &[u8] {
        self.fields.get(index).map_or(&[], |field| &self.bytes[field.clone()])
    }

    pub fn fields(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.field(index))
    }

    /// Gives a field its value, unless it has one.
    pub fn fill(&mut self, index: usize, value: &[u8]) {
        if self.field(index).is_empty() {
            self.fields.resize(self.len().max(index + 1), 0..0);
            self.fields[index] = self.bytes.len()..self.bytes.len() + value.len();
            self.bytes.extend_from_slice(value);
        }
    }

    pub fn same_fields(&self, other: &Row) -> bool {
        self.field(0).first() == other.field(0).first() && self.fields().eq(other.fields())
    }

    /// Makes one field of those from `index` on, so that no more than `width` are left. The row has no quotes.
    pub fn rejoin(&mut self, index: usize, width: usize) {
        self.fields.truncate(self.filled_len().max(width));
        let last = index + self.len() - width;
        self.fields[index].end = self.fields[last].end;
        self.fields.drain(index + 1..=last);
    }

    /// Makes one field of a list in brackets, such as a header's `op [Put:0, Get:1]`. The row has no quotes.
    pub fn rejoin_brackets(&mut self) {
        let has = |index: usize, byte: u8| self.field(index).contains(&byte);
        let first = (0..self.len()).find(|&index| has(index, b'[') && !has(index, b']'));
        if let Some((first, last)) =
            first.and_then(|first| Some((first, (first..self.len()).find(|&at| has(at, b']'))?)))
        {
            self.fields[first].end = self.fields[last].end;
            self.fields.drain(first + 1..=last);
        }
    }

    /// A line without quotes needs no more than this, at twice the speed.
    pub fn split(&mut self, line: &[u8], separator: u8) {
        self.bytes.extend_from_slice(line);
        let mut start = 0;
        let tab = if separator == b' ' { b'\t' } else { separator };
        for field in line.split(|&byte| byte == separator || byte == tab) {
            let (padding, length) = (field.len() - field.trim_ascii_start().len(), field.trim_ascii().len());
            if length > 0 || separator != b' ' {
                self.fields.push(start + padding..start + padding + length);
            }
            start += field.len() + 1;
        }
    }
}
