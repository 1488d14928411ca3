use std::fmt;

use parking_lot::Mutex;

use super::advice::EQUAL_ENTRIES;
use super::claim::Claim;
use super::error::Error;
use super::member::Member;
use super::plan;
use super::split::Split;
use super::terms::{Cost, Terms};
use crate::monitor::Balanceable;

/// Resizes caches within one budget, so that together they miss least.
///
/// It starts no thread, adds nothing to a request, and keeps no cache alive. Call [`rebalance`](Self::rebalance) every ten
/// seconds or so. The capacities of the caches never add up to more than the total, unless the application resizes them
/// itself, or none of them can be resized.
///
/// ```
/// use cachescope::{Balancer, Cache};
///
/// let users = Cache::<u64, ()>::builder("users").capacity(1_000).build()?;
/// let pages = Cache::<String, ()>::builder("pages").capacity(1_000).build()?;
/// let balancer = Balancer::new(2_000);
/// balancer.add(&users)?;
/// balancer.add(&pages)?;
///
/// for request in 0..30_000 {
///     users.get_or_insert_with(request % 1_500, || ());
///     pages.get_or_insert_with(format!("/{}", request % 100), || ());
/// }
/// println!("{}", balancer.rebalance());
/// assert!(users.capacity() >= 1_500 && pages.capacity() >= 100);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Balancer {
    total: u64,
    is_dry: bool,
    members: Mutex<Vec<Member>>,
}

impl Balancer {
    /// For a `total` in the caches' unit of capacity, or in bytes if they have [`entry_bytes`](Terms::entry_bytes).
    pub fn new(total: u64) -> Self {
        Self { total, is_dry: false, members: Mutex::default() }
    }

    /// One that resizes nothing, and only advises.
    pub fn dry_run(total: u64) -> Self {
        Self { is_dry: true, ..Self::new(total) }
    }

    /// Takes a cache into the budget, on the usual [`Terms`]. If the caches then have too much, they shrink in proportion.
    ///
    /// # Errors
    /// If it has been added before, has a weigher where the others have none or the reverse, or cannot fit.
    pub fn add(&self, cache: &(impl Balanceable + ?Sized)) -> Result<(), Error> {
        self.add_with(cache, Terms::new())
    }

    /// The same on other terms.
    ///
    /// # Errors
    /// Also if the terms make no sense.
    pub fn add_with(&self, cache: &(impl Balanceable + ?Sized), terms: Terms) -> Result<(), Error> {
        let Some(new) = Member::new(cache.downgrade(), terms) else { return Ok(()) };
        let (name, mut members) = (new.cache.name.clone(), self.members.lock());
        terms.check(&new.cache, new.weak.step).map_err(|why| Error::InvalidTerms(name.clone(), why))?;
        members.retain_mut(Member::refresh);
        if members.iter().any(|member| (&member.cache.name, member.cache.id) == (&name, new.cache.id)) {
            return Err(Error::AlreadyAdded(name));
        }
        members.push(new);
        let claims = self.claims(&members, true);
        let is_over = plan::taken(&claims, claims.iter().map(|claim| claim.least)) > self.total.into();
        let refusal = match () {
            () if is_mixed(&members) => Error::MixedUnits(name),
            () if is_over && members.iter().any(|member| self.resizes(member)) => Error::OverBudget(name),
            () => {
                self.apply(&mut members, &claims, &plan::fitted(&claims, self.total.into()));
                return Ok(());
            }
        };
        members.pop();
        Err(refusal)
    }

    /// Resizes the caches if that clearly saves misses, and tells what it moved and why.
    ///
    /// It takes a snapshot of each cache, and evicts from those that shrink before any grows. While another call is under
    /// way it does nothing. Eviction listeners run within it, and must not call [`add`](Self::add).
    pub fn rebalance(&self) -> Split {
        let mut split = Split { total: self.total, ..Split::default() };
        let Some(mut members) = self.members.try_lock() else {
            split.notes.push("Another call is under way.".to_owned());
            return split;
        };
        members.retain_mut(Member::refresh);
        members.iter_mut().for_each(Member::learn);
        let (mut real, mut ideal) = (self.claims(&members, true), self.claims(&members, false));
        if is_mixed(&members) {
            let why = "some caches have turned out to have weights, which cannot be added to the others' entries";
            real.iter_mut().chain(&mut ideal).for_each(|claim| claim.curve = Err(why.to_owned()));
        }
        let (capacities, saving) = self.plan(&real);
        let is_whole = members.iter().all(|member| self.resizes(member));
        let (advised, saving) = if is_whole { (capacities.clone(), saving) } else { self.plan(&ideal) };
        self.apply(&mut members, &real, &capacities);

        let claims = if is_whole { &real } else { &ideal };
        let fitted = plan::fitted(claims, self.total.into());
        for (((claim, after), advised), fitted) in claims.iter().zip(capacities).zip(advised).zip(fitted) {
            let mut share = claim.share(after, advised);
            if fitted != claim.capacity && fitted == advised {
                "the total and its own terms allow no other size".clone_into(&mut share.reason);
            }
            split.shares.push(share);
        }
        Split { saving, notes: self.notes(&members), ..split }
    }

    fn plan(&self, claims: &[Claim]) -> (Vec<u64>, f64) {
        let fitted = claims
            .iter()
            .zip(plan::fitted(claims, self.total.into()))
            .map(|(claim, capacity)| Claim { capacity, ..claim.clone() });
        plan::best(&Vec::from_iter(fitted), self.total.into())
    }

    fn resizes(&self, member: &Member) -> bool {
        !self.is_dry && member.weak.can_resize() && !member.cache.disabled
    }

    /// If they are to be `real`, those of the caches that it does not resize are fixed.
    fn claims(&self, members: &[Member], are_real: bool) -> Vec<Claim> {
        let costs = Vec::from_iter(members.iter().filter_map(Member::cost).flatten());
        let is_measured = members.iter().any(|member| member.terms.cost == Cost::Measured) && !costs.is_empty();
        let usual_cost = if is_measured { costs.iter().sum::<f64>() / costs.len() as f64 } else { 1.0 };
        let claim = |member: &Member| {
            let claim = member.claim((self.total, members.len()), usual_cost, are_real);
            let fixed = Claim { least: claim.capacity, most: claim.capacity, step: 1, ..claim.clone() };
            match member.cache.disabled {
                true => Claim { capacity: 0, least: 0, most: 0, ..fixed },
                false if are_real && !self.resizes(member) => {
                    Claim { curve: Err("it cannot be resized".to_owned()), ..fixed }
                }
                false => claim,
            }
        };
        members.iter().map(claim).collect()
    }

    /// Shrinks first, so that the sum stays within the total.
    fn apply(&self, members: &mut [Member], claims: &[Claim], capacities: &[u64]) {
        for grows in [false, true] {
            for ((member, claim), &capacity) in members.iter_mut().zip(claims).zip(capacities) {
                if self.resizes(member) && capacity != claim.capacity && (capacity > claim.capacity) == grows {
                    member.resize(
                        capacity,
                        claim.curve.as_ref().ok().filter(|_| claim.rate > 0.0).map(|curve| curve.at(capacity)),
                    );
                }
            }
        }
    }

    fn notes(&self, members: &[Member]) -> Vec<String> {
        let any = |has: fn(&Member) -> bool| members.iter().any(has);
        let claims = self.claims(members, true);
        let notes = [
            (any(|member| member.terms.counts_entries(&member.cache)), EQUAL_ENTRIES),
            (
                any(|member| member.cache.weighted) && any(|member| member.terms.entry_bytes.is_some()),
                "This assumes that weights are bytes.",
            ),
            (
                any(|member| member.terms.cost == Cost::Measured) && any(|member| member.terms.cost == Cost::Usual),
                "Where the cost of a miss is not given, this assumes the mean cost of the other caches.",
            ),
            (self.is_dry, "This is a dry run, so no cache is resized."),
            (
                !self.is_dry && any(|member| !member.weak.can_resize()),
                "Some caches cannot be resized, so the others share the rest of the total.",
            ),
            (
                plan::taken(&claims, claims.iter().map(|claim| claim.capacity)) > self.total.into(),
                "The capacities of the caches add up to more than the total.",
            ),
        ];
        notes.into_iter().filter(|note| note.0).map(|note| note.1.to_owned()).collect()
    }
}

fn is_mixed(members: &[Member]) -> bool {
    members
        .windows(2)
        .any(|pair| pair[0].terms.counts_entries(&pair[0].cache) != pair[1].terms.counts_entries(&pair[1].cache))
}

impl fmt::Debug for Balancer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Balancer").field("total", &self.total).field("is_dry", &self.is_dry).finish_non_exhaustive()
    }
}
