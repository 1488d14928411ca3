//! The primaries of a cluster.

use super::link::{Link, command};
use super::session::info;
use super::{Address, Error};

impl Address {
    /// The servers to watch for this address: the primaries of its cluster, or else itself. It connects to find out.
    ///
    /// # Errors
    /// If the server cannot be reached, or does not tell its cluster's nodes.
    pub fn primaries(&self) -> Result<Vec<Self>, Error> {
        let mut link = Link::open(self)?;
        if !info(&mut link, self)?.is_cluster() {
            return Ok(vec![self.clone()]);
        }
        let reply = link.ask(&[command(&[b"CLUSTER", b"NODES"])])?.remove(0);
        let nodes = link.text(&reply, "CLUSTER NODES")?;
        let mut primaries = Vec::from_iter(nodes.lines().filter_map(|line| primary(self, line)));
        primaries.sort_by_key(Self::to_string);
        Ok(if primaries.is_empty() { vec![self.clone()] } else { primaries })
    }
}

/// A line is `ID IP:PORT@BUS[,HOSTNAME] FLAGS`, five more fields, and the node's slots.
fn primary(seed: &Address, line: &str) -> Option<Address> {
    let [_, place, flags, _, _, _, _, _, _first_slot, ..] = Vec::from_iter(line.split(' '))[..] else { return None };
    let has = |flag| flags.split(',').any(|own| own == flag);
    let (ip, port) = place.split(['@', ',']).next()?.rsplit_once(':')?;
    let name = place.split(',').nth(1).filter(|name| !name.is_empty());
    match has("master") {
        // The way by which it was reached is known to work.
        true if has("myself") => Some(seed.clone()),
        true => Some(seed.of_node(name.unwrap_or(ip), port.parse().ok()?)),
        false => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_primaries_with_slots_count_and_a_name_goes_before_an_ip() {
        let nodes = "a 10.0.0.1:7000@17000 myself,master - 0 0 1 connected 0-5\n\
                     b 10.0.0.2:7001@17001,b.internal master - 0 0 2 connected 6-9\n\
                     c 10.0.0.3:7002@17002,,shard-id=1 master,fail? - 0 0 3 connected 10\n\
                     d 10.0.0.4:7003@17003 slave a 0 0 1 connected\n\
                     e 10.0.0.5:7004@17004 master,fail - 0 0 0 disconnected";
        let seed = "rediss://seed".parse().unwrap();
        let found = Vec::from_iter(nodes.lines().filter_map(|line| primary(&seed, line)));
        assert_eq!(
            Vec::from_iter(found.iter().map(Address::to_string)),
            ["seed:6379", "b.internal:7001", "10.0.0.3:7002"]
        );
        assert!(found.iter().all(Address::has_tls));
    }
}
