//! What the commands for hashes, sets, sorted sets and lists do to a keyspace. Redis deletes one that becomes empty.

use std::collections::VecDeque;
use std::ops::Range;

use super::effects::{Call, option};
use super::keyspace::{Entry, Key, Members, Value, Waiter};
use crate::trace::key;

const MOST_WAITERS: usize = 1_024;

#[derive(Clone, Copy)]
pub(super) enum Combination {
    Union,
    Intersection,
    Difference,
}

/// A score, and whether a `(` before it leaves it out of a range.
fn score(text: &[u8]) -> Option<(f64, bool)> {
    let open = text.strip_prefix(b"(");
    Some((str::from_utf8(open.unwrap_or(text)).ok()?.parse().ok()?, open.is_some()))
}

/// The places from `start` to `stop`, which count from the end if they are negative.
fn span((start, stop): (i64, i64), length: usize) -> Range<usize> {
    let place = |index: i64| if index < 0 { index + length as i64 } else { index };
    let start = place(start).clamp(0, length as i64);
    start as usize..place(stop).saturating_add(1).clamp(start, length as i64) as usize
}

/// Removes those at the `places` of a sorted set's order. Members of equal score are in no known order.
fn remove_ranked(members: &mut Members, places: Range<usize>) {
    let mut ranked = Vec::from_iter(members.iter().map(|(&member, &score)| (score, member)));
    ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    ranked[places].iter().for_each(|(_, member)| _ = members.remove(member));
}

/// Takes `count` from the low or left end, or from the other. A list gives the last that it lost.
fn pop(entry: &mut Entry, count: usize, is_left: bool) -> Option<u64> {
    if let Some(members) = entry.members() {
        let (length, count) = (members.len(), count.min(members.len()));
        remove_ranked(members, if is_left { 0..count } else { length - count..length });
    }
    let list = entry.list()?;
    (0..count).map_while(|_| if is_left { list.pop_front() } else { list.pop_back() }).last()
}

impl Call<'_> {
    /// The hashes of every `step`th argument from `first` on.
    fn hashes(&self, first: usize, step: usize) -> Vec<u64> {
        self.arguments.iter().skip(first).step_by(step).map(|word| key::from_text(word)).collect()
    }

    fn count(&self, index: Option<usize>) -> usize {
        index.and_then(|index| self.integer(index)).map_or(1, |count| count.try_into().unwrap_or(0))
    }

    fn change_members(&mut self, change: impl FnOnce(&mut Members)) {
        self.space.update(self.keys[0], |entry| entry.members().map(change));
    }

    fn change_list(&mut self, change: impl FnOnce(&mut VecDeque<u64>)) {
        self.space.update(self.keys[0], |entry| entry.list().map(change));
    }

    fn insert(&mut self, key: Key, change: impl FnOnce(&mut Members)) {
        self.space.upsert(key, Value::Members(Members::default()), |entry| _ = entry.members().map(change));
        self.serve(key);
    }

    pub fn add(&mut self, first: usize, step: usize) {
        let added = self.hashes(first, step);
        self.insert(self.keys[0], |members| members.extend(added.into_iter().map(|member| (member, 0.0))));
    }

    /// For `ZADD`, `ZINCRBY` and `GEOADD`, whose members come last in groups of `width`.
    pub fn add_scored(&mut self, width: usize, increments: bool) {
        let first = (1..self.arguments.len()).find(|&at| score(self.argument(at)).is_some()).unwrap_or(1);
        let flag = |word| option(&self.arguments[..first], 1, word).is_some();
        let [nx, xx, gt, lt, increments] = [flag("nx"), flag("xx"), flag("gt"), flag("lt"), increments || flag("incr")];
        let groups = self.arguments[first..].chunks_exact(width);
        if xx && !self.space.has(self.keys[0]) {
            return;
        }
        self.insert(self.keys[0], |members| {
            for (member, (given, _)) in
                groups.filter_map(|group| Some((key::from_text(group[width - 1]), score(group[0])?)))
            {
                let old = members.get(&member).copied();
                let new = given + old.filter(|_| increments).unwrap_or(0.0);
                if old.map_or(!xx, |old| !nx && (!gt || new > old) && (!lt || new < old)) {
                    members.insert(member, new);
                }
            }
        });
    }

    pub fn remove(&mut self, first: usize) {
        let removed = self.hashes(first, 1);
        self.change_members(|members| removed.iter().for_each(|member| _ = members.remove(member)));
    }

    pub fn remove_by_score(&mut self) {
        if let (Some((low, is_above)), Some((high, is_below))) = (score(self.argument(1)), score(self.argument(2))) {
            let is_inside = |score: f64| {
                (low..=high).contains(&score) && !(is_above && score == low) && !(is_below && score == high)
            };
            self.change_members(|members| members.retain(|_, score| !is_inside(*score)));
        }
    }

    pub fn remove_by_rank(&mut self) {
        if let Some(ends) = self.integer(1).zip(self.integer(2)) {
            self.change_members(|members| remove_ranked(members, span(ends, members.len())));
        }
    }

    /// The members' text is not kept, so only the range of all is known to empty the set.
    pub fn remove_by_text(&mut self) {
        let is_all = (self.argument(1), self.argument(2)) == (b"-", b"+");
        self.change_members(|members| members.retain(|_, _| !is_all));
    }

    pub fn move_member(&mut self) {
        let member = key::from_text(self.argument(2));
        let is_held = self
            .space
            .get(self.keys[0])
            .is_some_and(|entry| entry.members().is_none_or(|members| members.contains_key(&member)));
        if let Some(&to) = self.keys.get(1).filter(|&&to| is_held && to != self.keys[0]) {
            self.change_members(|members| _ = members.remove(&member));
            self.insert(to, |members| _ = members.insert(member, 0.0));
        }
    }

    /// Stores in the first key what the others combine to.
    pub fn combine(&mut self, combination: Combination) {
        let mut result: Option<Members> = None;
        for &key in &self.keys[1..] {
            let (absent, entry) = (Members::default(), self.space.get(key));
            let source = match entry.as_deref().map(Entry::value) {
                None => &absent,
                Some(Value::Members(members)) => members,
                Some(_) => return self.derive_first(),
            };
            match (&mut result, combination) {
                (None, _) => result = Some(source.clone()),
                (Some(result), Combination::Union) => {
                    source.iter().for_each(|(&member, score)| *result.entry(member).or_default() += score)
                }
                (Some(result), Combination::Intersection) => {
                    result.retain(|member, score| source.get(member).map(|more| *score += more).is_some());
                }
                (Some(result), Combination::Difference) => result.retain(|member, _| !source.contains_key(member)),
            }
        }
        self.space.put(self.keys[0], Entry::new(Value::Members(result.unwrap_or_default()), None));
    }

    fn push_to(&mut self, key: Key, elements: Vec<u64>, is_left: bool) {
        self.space.upsert(key, Value::List(VecDeque::new()), |entry| {
            if let Some(list) = entry.list() {
                elements
                    .into_iter()
                    .for_each(|element| if is_left { list.push_front(element) } else { list.push_back(element) });
            }
        });
        self.serve(key);
    }

    pub fn push(&mut self, is_left: bool, creates: bool) {
        if creates || self.space.has(self.keys[0]) {
            self.push_to(self.keys[0], self.hashes(1, 1), is_left);
        }
    }

    /// Gives what `key` holds to the clients that wait for it.
    fn serve(&mut self, key: Key) {
        let now = self.space.now;
        self.space.waiters.retain(|waiter| waiter.until > now);
        while let Some(place) = self.space.waiters.iter().position(|waiter| waiter.keys.contains(&key))
            && self.space.has(key)
            && let Some(waiter) = self.space.waiters.remove(place)
        {
            self.space.update(key, |entry| pop(entry, 1, waiter.is_left));
        }
    }

    /// Pops from the first key that there is, as many as the argument at `count` says. It gives whether there was one.
    pub fn pop(&mut self, is_left: bool, count: Option<usize>) -> bool {
        let count = self.count(count);
        self.keys.iter().any(|&key| self.space.update(key, |entry| pop(entry, count, is_left)).is_some())
    }

    /// For `LMPOP` and its relatives, whose options follow their keys.
    pub fn pop_as_told(&mut self, first_key: usize) -> bool {
        let options = first_key + self.keys.len();
        self.pop(
            self.has(options, "left") || self.has(options, "min"),
            option(self.arguments, options, "count").map(|at| at + 1),
        )
    }

    pub fn pop_or_wait(&mut self, is_left: bool) {
        if !self.pop(is_left, None) && self.space.waiters.len() < MOST_WAITERS {
            let until = self.timeout(self.keys.len());
            self.space.waiters.push_back(Waiter { keys: self.keys.to_vec(), until, is_left });
        }
    }

    pub fn move_element(&mut self, from_left: bool, to_left: bool) {
        let deadline = self.space.get(self.keys[0]).and_then(|entry| entry.deadline);
        if let Some(&to) = self.keys.get(1)
            && let Some(element) = self.space.update(self.keys[0], |entry| pop(entry, 1, from_left))
        {
            self.push_to(to, vec![element.unwrap_or(0)], to_left);
            // A list that turns round is never empty.
            if to == self.keys[0] {
                self.set_deadline(deadline);
            }
        }
    }

    pub fn move_element_as_told(&mut self) {
        let is_left = |index| self.argument(index).eq_ignore_ascii_case(b"left");
        self.move_element(is_left(2), is_left(3));
    }

    pub fn trim(&mut self) {
        if let Some(ends) = self.integer(1).zip(self.integer(2)) {
            self.change_list(|list| {
                let kept = span(ends, list.len());
                list.truncate(kept.end);
                list.drain(..kept.start);
            });
        }
    }

    pub fn remove_elements(&mut self) {
        let (Some(count), element) = (self.integer(1), key::from_text(self.argument(2))) else { return };
        self.change_list(|list| {
            let all = list.iter().filter(|&&other| other == element).count();
            let most = if count == 0 { all } else { all.min(count.unsigned_abs() as usize) };
            let (removed, mut nth) = (if count < 0 { all - most..all } else { 0..most }, 0);
            list.retain(|&other| {
                nth += usize::from(other == element);
                other != element || !removed.contains(&(nth - 1))
            });
        });
    }

    pub fn insert_element(&mut self) {
        let is_after = self.argument(1).eq_ignore_ascii_case(b"after");
        let [pivot, element] = [2, 3].map(|index| key::from_text(self.argument(index)));
        self.change_list(|list| {
            if let Some(place) = list.iter().position(|&other| other == pivot) {
                list.insert(place + usize::from(is_after), element);
            }
        });
    }

    pub fn set_element(&mut self) {
        let (Some(index), element) = (self.integer(1), key::from_text(self.argument(2))) else { return };
        self.change_list(|list| span((index, index), list.len()).for_each(|place| list[place] = element));
    }
}
