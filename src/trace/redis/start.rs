//! Whether a server held keys before its log began.
//!
//! A read of a key that the log never stored is a miss on a server that began empty, and most likely a hit on one that
//! was warm. An application that misses usually stores the key next, so reads that nothing explains point to a warm one.

use std::collections::{HashMap, HashSet};

use super::commands::{Reads, command};
use super::line::split;
use crate::trace::RedisStart;
use crate::trace::input::Peeked;
use crate::trace::time::SECOND;

/// What a key has before its first digit or separator. Keys that share them are taken to be of one kind.
fn kind(key: &[u8]) -> &[u8] {
    key.iter().position(|byte| byte.is_ascii_digit() || b":_-./|".contains(byte)).map_or(&[], |end| &key[..end])
}

/// The machine of a client such as `192.0.2.9:50312`.
fn machine(client: &[u8]) -> &[u8] {
    &client[..memchr::memrchr(b':', client).unwrap_or(client.len())]
}

/// A read of a value.
struct Read<'a> {
    key: &'a [u8],
    client: &'a [u8],
    nanos: u64,
    /// Whether the log stored or deleted its key before, or stores it in answer.
    is_explained: bool,
}

pub(super) fn guess(content: &Peeked) -> RedisStart {
    let (mut reads, mut written, mut written_kinds) = (Vec::<Read<'_>>::new(), HashSet::new(), HashSet::new());
    // The places among `reads` of each key's latest one, and of those in each client's latest command that had any.
    let (mut of_key, mut of_client) = (HashMap::new(), HashMap::new());
    for line in content.lines().filter_map(|line| split(line.trim_ascii())) {
        let (name, arguments, before) = (line.words[0].to_ascii_lowercase(), &line.words[1..], reads.len());
        let Some(command) = command(&name) else { continue };
        if name.starts_with(b"flush") && reads.is_empty() {
            return RedisStart::Empty;
        }
        for (nth, key) in command.keys.among(arguments).map(|at| arguments[at]).enumerate() {
            match command.reads(nth, arguments) {
                Reads::Values => {
                    of_key.insert(key, reads.len());
                    reads.push(Read {
                        key,
                        client: line.client,
                        nanos: line.nanos,
                        is_explained: written.contains(key),
                    });
                }
                Reads::None => {
                    // The answer to a miss is that client's next step, or comes soon on another connection of its pool.
                    if let Some(&place) = of_key.get(key) {
                        let read = &mut reads[place];
                        let is_soon = machine(read.client) == machine(line.client)
                            && line.nanos.abs_diff(read.nanos) < SECOND / 2;
                        read.is_explained |= is_soon
                            || (read.client == line.client
                                && of_client.get(line.client).is_some_and(|&first| place >= first));
                    }
                    written.insert(key);
                    written_kinds.insert(kind(key));
                }
                _ => {}
            }
        }
        of_client.extend((reads.len() > before).then_some((line.client, before)));
    }
    // Keys of a kind that is never stored, as those of a deny list, are absent on any server.
    reads.retain(|read| written_kinds.is_empty() || written_kinds.contains(kind(read.key)));
    let is_warm = |reads: &[Read<'_>]| reads.iter().filter(|read| !read.is_explained).count() * 2 > reads.len();
    // A few absent keys may draw most of the reads, and many may each draw one.
    let (by_reads, mut seen) = (is_warm(&reads), HashSet::new());
    reads.retain(|read| seen.insert(read.key));
    if by_reads && is_warm(&reads) { RedisStart::Warm } else { RedisStart::Empty }
}
