//! What a lookup or a store is, as pure functions of what is known of its key.
//!
//! The difficulty is the store after a miss. It is among the events only where the real cache missed, and a cache of
//! another size misses elsewhere. So each store is either the *answer* to a lookup, which only the caches that missed
//! would see, or a *write*, which all would.

/// Whether a cache that never evicts would have the key, and if not, why.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Presence {
    Held,
    /// The stack does not have it, but the real cache may.
    #[default]
    Unknown,
    /// No store has come, and the real cache lacks it for certain.
    Unstored,
    Removed,
    Expired,
    /// It is heavier than the cache, so it pushes nothing out.
    Oversized,
}

/// The lookup that a store of the key would be the answer to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Pending {
    /// It has never been looked up.
    #[default]
    Never,
    /// A store or a removal has come since.
    None,
    /// The real cache has surely hit it.
    SureHit,
    /// LRU would have hit it.
    Hit,
    /// LRU would have missed it.
    Miss,
    /// The same, and its thread's next request was for the key again.
    RepeatedMiss,
    /// A loader has made the value.
    Loaded,
}

impl Pending {
    /// What it becomes with a store or a removal.
    pub fn closed(self) -> Self {
        if self == Self::Never { self } else { Self::None }
    }
}

/// How long ago the pending lookup was.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Age {
    /// No longer than a load usually takes.
    Loading,
    /// Up to about twice that.
    Prompt,
    /// A write of a key so cold that it missed is still unlikely to come by chance.
    Late,
    Stale,
}

/// What the application does after a hit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rewrites {
    Never,
    Sometimes,
    /// It stores the value again, whether it hit or not.
    Always,
}

/// What is known as a lookup comes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Situation {
    pub presence: Presence,
    pub pending: Pending,
    pub age: Age,
    /// What the key's depth in the stack says: a sure hit, a hit or a miss.
    pub by_depth: Pending,
    /// Whether its thread's request before was for the same key.
    pub repeats: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// A request of its own, which a store may answer.
    Opens,
    /// A request of its own, but a store would answer the one before.
    Follows,
    /// The same while that one's load is under way. It misses in the caches that missed that one.
    Waits,
    /// It exists only because the real cache missed: a loading call after a `get`, or a caller that was given the value
    /// of another's load.
    Echoes,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Verdict {
    pub role: Role,
    /// Why it misses at every capacity, if it does.
    pub absence: Option<Presence>,
    /// The key's state afterwards.
    pub presence: Presence,
    pub pending: Pending,
}

/// The application `retries` if it follows each `get` that misses with a loading call.
pub(super) fn lookup(situation: Situation, knows_stores: bool, retries: bool) -> Verdict {
    use Pending::{Hit, Loaded, Miss, RepeatedMiss, SureHit};
    let Situation { presence, pending, age, by_depth, repeats } = situation;
    let role = match (pending, age) {
        (Loaded, Age::Loading | Age::Prompt | Age::Late) => Role::Echoes,
        (SureHit | Hit | Miss | RepeatedMiss, _) if repeats && retries => Role::Echoes,
        (SureHit | Hit, _) if presence != Presence::Held => Role::Opens,
        (SureHit | Hit | Miss | RepeatedMiss, Age::Loading) => Role::Waits,
        (Miss | RepeatedMiss, Age::Prompt | Age::Late) => Role::Follows,
        _ => Role::Opens,
    };
    // Those who wait for an expired entry do so at any capacity. They mostly want a hot key, which a miniature may lack.
    let waits_anyway = role == Role::Waits && presence == Presence::Expired;
    let is_absent = waits_anyway || (presence != Presence::Held && matches!(role, Role::Opens | Role::Follows));
    Verdict {
        role,
        absence: is_absent.then_some(presence),
        presence: match presence {
            // Only a key that is absent for certain can wait for its store. Any other is taken to be stored at once.
            Presence::Unstored | Presence::Removed | Presence::Expired if knows_stores => presence,
            Presence::Oversized => presence,
            _ => Presence::Held,
        },
        pending: match (role, pending) {
            (Role::Opens, _) if is_absent => Miss,
            (Role::Opens, _) => by_depth,
            (_, Miss) if repeats => RepeatedMiss,
            _ => pending,
        },
    }
}

/// Whether a store follows the pending lookup, and does not just come by chance.
pub(super) fn follows_lookup(pending: Pending, age: Age) -> bool {
    match pending {
        Pending::Never | Pending::None => false,
        Pending::SureHit | Pending::Hit => age <= Age::Prompt,
        Pending::Miss | Pending::RepeatedMiss | Pending::Loaded => age <= Age::Late,
    }
}

/// Whether a store is the answer to a miss, and not a write.
pub(super) fn is_answer(pending: Pending, age: Age, rewrites: Rewrites) -> bool {
    match (pending, rewrites) {
        (Pending::Loaded, _) => follows_lookup(pending, age),
        (_, Rewrites::Always) | (Pending::SureHit, Rewrites::Sometimes) => false,
        _ => follows_lookup(pending, age),
    }
}

#[cfg(test)]
mod tests {
    use Age::*;
    use Pending::{Hit, Loaded, Miss, Never, RepeatedMiss, SureHit};
    use Presence::*;
    use Role::*;

    use super::*;

    #[test]
    fn lookups() {
        // The situation, with "repeats, knows stores, retries" as letters; then the verdict.
        #[rustfmt::skip]
        let table = [
            ("a new key waits for its store", Unstored, Never, Stale, "k", Opens, true, Unstored, Miss),
            ("a forgotten key is taken to be stored", Unknown, Never, Stale, "k", Opens, true, Held, Miss),
            ("a held key goes by its depth", Held, Pending::None, Loading, "k", Opens, false, Held, Hit),
            ("a removed key waits for its store", Removed, Pending::None, Stale, "k", Opens, true, Removed, Miss),
            ("unless stores are not known", Removed, Pending::None, Stale, "", Opens, true, Held, Miss),
            ("a key expires just after a hit", Expired, Hit, Loading, "k", Opens, true, Expired, Miss),
            ("a key that is too heavy stays out", Oversized, Pending::None, Stale, "", Opens, true, Oversized, Miss),
            ("a caller waits for a load", Unstored, Miss, Loading, "k", Waits, false, Unstored, Miss),
            ("any cache waits for an expired key", Expired, Miss, Loading, "k", Waits, true, Expired, Miss),
            ("a smaller cache may be loading", Held, SureHit, Loading, "k", Waits, false, Held, SureHit),
            ("no store has come in time", Unstored, Miss, Late, "k", Follows, true, Unstored, Miss),
            ("nor at all", Unstored, Miss, Stale, "k", Opens, true, Unstored, Miss),
            ("an earlier hit is over", Held, SureHit, Prompt, "k", Opens, false, Held, Hit),
            ("a repeat is noted", Held, Miss, Prompt, "rk", Follows, false, Held, RepeatedMiss),
            ("and is a retry by habit", Unstored, Miss, Prompt, "rkt", Echoes, false, Unstored, RepeatedMiss),
            ("also where LRU would hit", Held, Hit, Prompt, "rkt", Echoes, false, Held, Hit),
            ("but not after the store", Held, Pending::None, Prompt, "rkt", Opens, false, Held, Hit),
            ("a caller gets another's value", Unstored, Loaded, Late, "k", Echoes, false, Unstored, Loaded),
            ("a value was never stored", Unstored, Loaded, Stale, "k", Opens, true, Unstored, Miss),
        ];
        for (case, presence, pending, age, flags, role, is_absent, presence_after, pending_after) in table {
            let situation = Situation { presence, pending, age, by_depth: Hit, repeats: flags.contains('r') };
            let absence = is_absent.then_some(presence);
            let expected = Verdict { role, absence, presence: presence_after, pending: pending_after };
            assert_eq!(lookup(situation, flags.contains('k'), flags.contains('t')), expected, "{case}");
        }
    }

    #[test]
    fn stores() {
        // Whether it is an answer if the application rewrites never, sometimes and always.
        let table = [
            (Never, Loading, [false; 3]),
            (Pending::None, Loading, [false; 3]),
            (Miss, Late, [true, true, false]),
            (Miss, Stale, [false; 3]),
            (Hit, Prompt, [true, true, false]),
            (Hit, Late, [false; 3]),
            (SureHit, Loading, [true, false, false]),
            (Loaded, Late, [true; 3]),
        ];
        for (pending, age, expected) in table {
            let habits = [Rewrites::Never, Rewrites::Sometimes, Rewrites::Always];
            assert_eq!(habits.map(|rewrites| is_answer(pending, age, rewrites)), expected, "{pending:?} {age:?}");
        }
    }
}
