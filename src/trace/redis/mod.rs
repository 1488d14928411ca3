//! What Redis's `MONITOR` prints.
//!
//! The log has the commands but not their replies. So the commands are run on a model of the server's keys, which tells
//! whether a read found its key, and whether a command such as `EXPIRE` or `HDEL` changed or removed anything.

mod collections;
mod commands;
mod effects;
mod keyspace;
mod line;
mod monitor;
mod start;

pub(super) use commands::operation;
pub(super) use line::is_line;
pub(super) use monitor::RedisMonitor;
