//! What a view is given to lay out. Its text may be the user's, so every view makes it printable.

use super::chart::Chart;
use super::format::UNKNOWN;
use super::table::Table;
use super::tone::Tone;

/// One topic, under its title.
#[derive(Clone, Debug)]
pub struct Panel {
    /// What it is about.
    pub title: String,
    /// A few words on what its figures are of. It may be empty.
    pub note: String,
    /// Its content, from top to bottom.
    pub blocks: Vec<Block>,
}

/// A part of a panel.
#[derive(Clone, Debug)]
pub enum Block {
    /// Single figures, side by side.
    Figures(Vec<Figure>),
    /// Figures in rows and columns.
    Table(Table),
    /// A picture. A view that has no room for it leaves it out.
    Chart(Chart),
    /// Small print, in whole sentences.
    Remark(String),
    /// Why there are no figures, in a whole sentence.
    Lacking(String),
}

/// A value with its unit, and what it is called.
#[derive(Clone, Debug, PartialEq)]
pub struct Figure {
    /// What it is called.
    pub label: String,
    /// The value, or a dash.
    pub value: String,
    /// The colour of the series that it belongs to, if any.
    pub tone: Option<Tone>,
}

impl Figure {
    /// One without a colour.
    pub fn new(label: impl Into<String>, value: impl Into<String>) -> Self {
        Self { label: label.into(), value: value.into(), tone: None }
    }

    /// The same in the colour of its series.
    #[must_use]
    pub fn toned(self, tone: Tone) -> Self {
        Self { tone: Some(tone), ..self }
    }

    /// Those of these labels and values whose value is known.
    pub fn known<'a>(figures: impl IntoIterator<Item = (&'a str, String)>) -> Vec<Self> {
        figures
            .into_iter()
            .filter(|(_, value)| value != UNKNOWN)
            .map(|(label, value)| Self::new(label, value))
            .collect()
    }
}

impl Panel {
    /// An empty one.
    pub fn new(title: impl Into<String>, note: impl Into<String>) -> Self {
        Self { title: title.into(), note: note.into(), blocks: Vec::new() }
    }

    /// Adds a block.
    #[must_use]
    pub fn with(mut self, block: Block) -> Self {
        self.blocks.push(block);
        self
    }

    /// Adds small print, if there is any.
    #[must_use]
    pub fn remark(self, remark: impl Into<Option<String>>) -> Self {
        match remark.into() {
            Some(remark) => self.with(Block::Remark(remark)),
            None => self,
        }
    }

    /// Says that there are no figures, for a `reason` that is worded as a snapshot's are.
    #[must_use]
    pub fn lacking(self, reason: &str) -> Self {
        self.with(Block::Lacking(format!("This is not known: {}.", reason.trim_end_matches('.'))))
    }

    /// Adds the figures. Without any there is no panel.
    pub fn of_figures(self, figures: Vec<Figure>) -> Option<Self> {
        (!figures.is_empty()).then(|| self.with(Block::Figures(figures)))
    }
}
