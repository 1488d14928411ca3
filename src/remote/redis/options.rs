use std::time::Duration;

/// How a server is watched.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The cache's name in the snapshot. By default it is the server's host and port.
    pub name: Option<String>,
    /// Divide the memory by what keys have before this separator. Without it, no part of a key is in a snapshot.
    pub prefix_separator: Option<String>,
    /// The share of one of the server's cores to stay under. It is 0.02 by default, and kept between 0.001 and 0.5.
    pub cpu_share: f64,
    /// The time that the figures describe. By default it is the last minute, or up to half an hour where that is too little.
    pub window: Option<Duration>,
}

impl Default for Options {
    fn default() -> Self {
        Self { name: None, prefix_separator: None, cpu_share: 0.02, window: None }
    }
}

impl Options {
    pub(super) fn share(&self) -> f64 {
        if self.cpu_share.is_nan() { Self::default().cpu_share } else { self.cpu_share.clamp(0.001, 0.5) }
    }
}
