//! The models against the papers, against direct sums and against simulation; and the commands that are built on them.

mod caches;
mod commands;
mod comparison;
mod edges;
mod exact;
mod papers;
mod reference;
mod simulation;
mod support;
mod theorems;
mod workloads;
