//! Reading, recording and replaying traces.

mod archives;
mod counts;
mod formats;
mod mutation;
mod offline;
mod recording;
mod reference;
mod released;
mod replay;
mod support;
mod tables;
mod targets;
