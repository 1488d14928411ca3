//! Scaled copies of a cache, fed with the events of a sample of keys.
//!
//! A sample of one key in `n` behaves much like the whole traffic in a cache `n` times smaller. An [`Event`] goes one way:
//!
//! | File | Job |
//! | --- | --- |
//! | `event`, `subject`, `grid`, `lifetime` | What happens, to which cache, and at which capacities and lifetimes it is predicted |
//! | `engine`, `slices` | Passes each event on, and does the upkeep |
//! | `keys`, `classify`, `habits` | Finds the key in the LRU stack, and says what the event means in a cache of any capacity |
//! | `tally`, `load_times`, `contents` | What the stack saw: depths, the time that keys take to load, and the weight of each group of keys |
//! | `miniatures`, `topic`, `ensemble`, `recovery` | Which simulators run, on which sample, and how they compare with their controls |
//! | `simulator`, `scaled`, `moka`, `custom` | The simulators: of a policy, of moka, and of the user's own cache |

mod classify;
mod contents;
mod custom;
mod engine;
mod ensemble;
mod event;
pub(crate) mod grid;
mod habits;
mod keys;
mod lifetime;
mod load_times;
mod miniatures;
mod moka;
mod recovery;
mod scaled;
mod simulator;
mod slices;
mod subject;
mod tally;
mod topic;

pub(crate) use contents::Content;
pub(crate) use custom::Custom;
pub use custom::Miniature;
pub(crate) use engine::{Observations, Simulation};
pub(crate) use event::{Action, Event, Moment};
pub(crate) use keys::Population;
pub(crate) use lifetime::{Limits, NANOS_PER_SECOND, Varied};
pub(crate) use load_times::{Band, LoadTimes};
pub(crate) use subject::{Refresh, Subject, Unit};
pub(crate) use tally::{Causes, Comparison};
pub(crate) use topic::{Question, REPLICAS, Topic};
