//! An application's own requests, in a file that every later release reads.

mod block;
mod playback;
mod recorder;
mod writer;

pub(super) use block::MAGIC;
pub(super) use playback::Playback;
pub use recorder::{Recorder, RecorderStats};
