//! The programs in a real pseudo-terminal, whose screen is read by a terminal emulator that shares no code with them.

mod answers;
mod application;
mod browser;
mod capture;
mod demo;
mod exits;
mod manual;
mod runs;
mod support;
mod top;
