//! What a monitor counts and predicts, against real caches, exact references and traffic whose answer is known.

mod accuracy;
mod answers;
mod balancer;
mod counting;
mod experiments;
mod family;
mod figures;
mod findings;
mod footprint;
mod foreign;
mod habits;
mod lifetimes;
mod pace;
mod renewal;
mod safety;
