//! Reading, recording and replaying traces.

mod offline;
mod reference;
