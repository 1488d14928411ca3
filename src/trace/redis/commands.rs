//! Redis's commands: which of their arguments are keys, which of those they look up, and what else they do.
//!
//! A lookup is what Redis counts in `keyspace_hits` and `keyspace_misses`. Scripts are not listed, since `MONITOR` shows
//! what they call.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::collections::Combination::{Difference, Intersection, Union};
use super::effects::{Call, MILLISECOND, option};
use crate::trace::Operation::{self, Lookup, Remove, Write};
use crate::trace::time::SECOND;

/// Where a command's keys stand among its arguments.
#[derive(Clone, Copy)]
pub(super) enum Keys {
    First(usize),
    /// After a subcommand.
    Second,
    /// From this argument on.
    From(usize),
    AllButLast,
    /// Keys and values take turns.
    Pairs,
    /// Their number stands at this argument, and they follow.
    Counted(usize),
    /// A destination, and then as `Counted`.
    StoredAndCounted,
    /// Their number, and then as `Pairs`.
    CountedPairs,
    /// The first half of what follows the word `STREAMS`.
    Streams,
}

/// Which of its keys a command looks up.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reads {
    None,
    /// All, for their values.
    Values,
    /// All, only to learn whether they exist or for how long.
    Presence,
    First,
    AllButFirst,
    /// The first, if it is given the option `GET`.
    IfAsked,
}

#[derive(Clone, Copy)]
pub(super) struct Command {
    pub keys: Keys,
    reads: Reads,
    pub effect: fn(&mut Call<'_>),
    /// What it is in a table of operations, which has no arguments.
    operation: Operation,
}

const NONE: Keys = Keys::First(0);
const ONE: Keys = Keys::First(1);
const TWO: Keys = Keys::First(2);
const ALL: Keys = Keys::From(0);

const fn reading(keys: Keys, reads: Reads, effect: fn(&mut Call<'_>)) -> Command {
    Command {
        keys,
        reads,
        effect,
        operation: if matches!(reads, Reads::AllButFirst | Reads::IfAsked) { Write } else { Lookup },
    }
}

const fn read(keys: Keys) -> Command {
    reading(keys, Reads::Values, |_| {})
}

const fn write(keys: Keys, effect: fn(&mut Call<'_>)) -> Command {
    Command { keys, reads: Reads::None, effect, operation: Write }
}

const fn remove(keys: Keys, effect: fn(&mut Call<'_>)) -> Command {
    Command { operation: Remove, ..write(keys, effect) }
}

/// It stores what it makes of the other keys in the first.
const fn store(keys: Keys, effect: fn(&mut Call<'_>)) -> Command {
    reading(keys, Reads::AllButFirst, effect)
}

#[rustfmt::skip]
const COMMANDS: &[(&str, Command)] = &[
    (
        "get getbit getrange substr strlen digest dump sort_ro bitcount bitfield_ro bitpos geodist geohash geopos \
         georadius_ro georadiusbymember_ro geosearch hexists hexpiretime hget hgetall hgetex hkeys hlen hmget \
         hpexpiretime hpttl hrandfield hscan hstrlen httl hvals lindex llen lpos lrange scard sismember smembers \
         smismember srandmember sscan xlen xpending xrange xrevrange zcard zcount zlexcount zmscore zrandmember zrange \
         zrangebylex zrangebyscore zrank zrevrange zrevrangebylex zrevrangebyscore zrevrank zscan zscore vcard vdim \
         vemb vgetattr vinfo vismember vlinks vrandmember vrange vsim arcount arget argetrange argrep arinfo \
         arlastitems arlen armget arnext arop arscan json.get",
        read(ONE),
    ),
    ("lcs", read(TWO)),
    ("mget pfcount sdiff sinter sunion", read(ALL)),
    ("json.mget", read(Keys::AllButLast)),
    ("sintercard zdiff zinter zintercard zunion", read(Keys::Counted(0))),
    ("xread", read(Keys::Streams)),
    ("exists touch", reading(ALL, Reads::Presence, |_| {})),
    ("type ttl pttl expiretime pexpiretime", reading(ONE, Reads::Presence, |_| {})),
    ("object xinfo", reading(Keys::Second, Reads::Presence, |_| {})),

    // Strings, and values that never become empty
    ("set", reading(ONE, Reads::IfAsked, |call| call.set(2))),
    ("getset", reading(ONE, Reads::Values, |call| call.replace())),
    ("getdel", reading(ONE, Reads::Values, |call| call.delete())),
    ("getex", reading(ONE, Reads::Values, |call| call.get_expiring())),
    ("mset", write(Keys::Pairs, |call| call.replace())),
    ("msetex", write(Keys::CountedPairs, |call| call.set(1 + 2 * call.keys.len()))),
    ("setnx", write(ONE, |call| call.set_if_absent())),
    ("msetnx", write(Keys::Pairs, |call| call.set_if_absent())),
    ("setex", write(ONE, |call| call.set_expiring(SECOND))),
    ("psetex", write(ONE, |call| call.set_expiring(MILLISECOND))),
    (
        "setbit setrange append bitfield decr decrby incr incrby incrbyfloat increx pfadd hsetex vadd arinsert armset \
         arring arset json.set",
        write(ONE, |call| call.create()),
    ),
    ("xadd", write(ONE, |call| if call.has(1, "nomkstream") { call.modify() } else { call.create() })),
    ("xgroup", write(Keys::Second, |call| if call.has(4, "mkstream") { call.create() })),
    (
        "hexpire hexpireat hpersist hpexpire hpexpireat xdelex xnack xsetid xtrim xdel xackdel vrem vsetattr ardel \
         ardelrange arseek",
        write(ONE, |call| call.modify()),
    ),
    ("xack xautoclaim xclaim", Command { operation: Write, ..read(ONE) }),
    ("xreadgroup", Command { operation: Write, ..read(Keys::Streams) }),
    ("pfmerge", Command { operation: Write, ..reading(ALL, Reads::Presence, |call| call.create()) }),
    ("bitop", store(Keys::From(1), |call| call.derive_first())),

    // Whole keys and databases
    ("del unlink", remove(ALL, |call| call.delete())),
    ("delex", remove(ONE, |call| call.delete())),
    ("json.del", remove(ONE, |call| if matches!(call.argument(1), b"" | b"$" | b".") { call.delete() } else { call.modify() })),
    ("expire", write(ONE, |call| call.expire(SECOND, true))),
    ("pexpire", write(ONE, |call| call.expire(MILLISECOND, true))),
    ("expireat", write(ONE, |call| call.expire(SECOND, false))),
    ("pexpireat", write(ONE, |call| call.expire(MILLISECOND, false))),
    ("persist", write(ONE, |call| call.set_deadline(None))),
    ("restore", write(ONE, |call| call.restore())),
    ("rename", remove(TWO, |call| call.rename(true))),
    ("renamenx", remove(TWO, |call| call.rename(false))),
    ("move", remove(ONE, |call| call.move_to_database())),
    ("copy", reading(TWO, Reads::First, |call| call.copy())),
    ("sort georadius georadiusbymember", reading(ONE, Reads::Values, |call| call.derive_if_asked())),
    ("flushdb", remove(NONE, |call| call.space.flush(Some(call.database)))),
    ("flushall", remove(NONE, |call| call.space.flush(None))),
    ("swapdb", write(NONE, |call| call.swap_databases())),

    // Hashes, sets and sorted sets
    ("hset hmset hsetnx hincrby hincrbyfloat", write(ONE, |call| call.add(1, 2))),
    ("sadd", write(ONE, |call| call.add(1, 1))),
    ("zadd", write(ONE, |call| call.add_scored(2, false))),
    ("zincrby", write(ONE, |call| call.add_scored(2, true))),
    ("geoadd", write(ONE, |call| call.add_scored(3, false))),
    ("hdel srem zrem", write(ONE, |call| call.remove(1))),
    ("hgetdel", reading(ONE, Reads::Values, |call| call.remove(3))),
    ("zremrangebyscore", write(ONE, |call| call.remove_by_score())),
    ("zremrangebyrank", write(ONE, |call| call.remove_by_rank())),
    ("zremrangebylex", write(ONE, |call| call.remove_by_text())),
    ("smove", write(TWO, |call| call.move_member())),
    ("sunionstore", store(ALL, |call| call.combine(Union))),
    ("sinterstore", store(ALL, |call| call.combine(Intersection))),
    ("sdiffstore", store(ALL, |call| call.combine(Difference))),
    ("zunionstore", store(Keys::StoredAndCounted, |call| call.combine(Union))),
    ("zinterstore", store(Keys::StoredAndCounted, |call| call.combine(Intersection))),
    ("zdiffstore", store(Keys::StoredAndCounted, |call| call.combine(Difference))),
    ("geosearchstore zrangestore", store(TWO, |call| call.derive_first())),

    // Lists, and the ends of sorted sets
    ("lpush", write(ONE, |call| call.push(true, true))),
    ("rpush", write(ONE, |call| call.push(false, true))),
    ("lpushx", write(ONE, |call| call.push(true, false))),
    ("rpushx", write(ONE, |call| call.push(false, false))),
    ("lpop zpopmin spop", write(ONE, |call| _ = call.pop(true, Some(1)))),
    ("rpop zpopmax", write(ONE, |call| _ = call.pop(false, Some(1)))),
    ("blpop bzpopmin", write(Keys::AllButLast, |call| call.pop_or_wait(true))),
    ("brpop bzpopmax", write(Keys::AllButLast, |call| call.pop_or_wait(false))),
    ("lmpop zmpop", write(Keys::Counted(0), |call| _ = call.pop_as_told(1))),
    ("blmpop bzmpop", write(Keys::Counted(1), |call| _ = call.pop_as_told(2))),
    ("rpoplpush brpoplpush", write(TWO, |call| call.move_element(false, true))),
    ("lmove blmove", write(TWO, |call| call.move_element_as_told())),
    ("ltrim", write(ONE, |call| call.trim())),
    ("lrem", write(ONE, |call| call.remove_elements())),
    ("linsert", write(ONE, |call| call.insert_element())),
    ("lset", write(ONE, |call| call.set_element())),
];

impl Command {
    /// Whether it is about whole databases.
    pub fn is_keyless(&self) -> bool {
        matches!(self.keys, Keys::First(0))
    }

    /// How it looks up its `nth` key: not at all, for the value, or for its presence.
    pub fn reads(&self, nth: usize, arguments: &[&[u8]]) -> Reads {
        match (self.reads, nth) {
            (Reads::IfAsked, _) if option(arguments, 2, "get").is_some() => Reads::Presence,
            (Reads::First, 0) | (Reads::AllButFirst, 1..) => Reads::Values,
            (Reads::First | Reads::AllButFirst | Reads::IfAsked, _) => Reads::None,
            (all, _) => all,
        }
    }
}

/// `name` is in lower case.
pub(super) fn command(name: &[u8]) -> Option<Command> {
    static BY_NAME: LazyLock<HashMap<&[u8], Command, foldhash::fast::RandomState>> = LazyLock::new(|| {
        let named =
            COMMANDS.iter().flat_map(|&(names, command)| names.split(' ').map(move |name| (name.as_bytes(), command)));
        named.collect()
    });
    BY_NAME.get(name).copied()
}

/// What the command of this `name`, in lower case, does first with its first key.
pub(in crate::trace) fn operation(name: &[u8]) -> Option<Operation> {
    command(name)
        .filter(|command| !command.is_keyless() && !matches!(command.keys, Keys::Second))
        .map(|command| command.operation)
}

impl Keys {
    /// The indices of the keys among `arguments`.
    pub fn among(self, arguments: &[&[u8]]) -> impl Iterator<Item = usize> {
        let all = arguments.len();
        let count = |at: usize| {
            arguments
                .get(at)
                .and_then(|count| crate::trace::key::digits(count))
                .map_or(0, |count| count.min(all as u64) as usize)
        };
        let (from, to, step) = match self {
            Self::First(keys) => (0, keys, 1),
            Self::Second => (1, 2, 1),
            Self::From(first) => (first, all, 1),
            Self::AllButLast => (0, all.saturating_sub(1), 1),
            Self::Pairs => (0, all, 2),
            Self::Counted(at) => (at + 1, at + 1 + count(at), 1),
            Self::StoredAndCounted => (2, 2 + count(1), 1),
            Self::CountedPairs => (1, 1 + 2 * count(0), 2),
            Self::Streams => {
                let from =
                    arguments.iter().position(|word| word.eq_ignore_ascii_case(b"streams")).map_or(all, |at| at + 1);
                (from, from + (all - from) / 2, 1)
            }
        };
        let destination = (matches!(self, Self::StoredAndCounted) && all > 0).then_some(0);
        destination.into_iter().chain((from..to.min(all)).step_by(step))
    }
}
