//! Reading, recording and replaying traces.

mod answers;
mod archives;
mod counts;
mod formats;
mod layouts;
mod logs;
mod mutation;
mod offline;
mod recording;
mod redis;
mod reference;
mod released;
mod replay;
mod sizing;
mod support;
mod tables;
mod targets;
mod times;
