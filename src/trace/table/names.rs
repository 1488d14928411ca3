//! The names that columns usually have.

use crate::trace::charset::decode;

/// What a column is wanted for.
pub(in crate::trace) struct Role {
    /// As in `--key-column`.
    pub name: &'static str,
    /// Usual names, the surest group first. `*id` stands for any name whose last word is `id`.
    usual: &'static [&'static str],
}

pub(in crate::trace) const KEY: Role = Role {
    name: "key",
    usual: &[
        "key keys cachekey",
        "id url uri path object objectid objid obj item itemid keyid keyhash requesturl requesturi requestpath",
        "*key",
        "*id *url *uri *path hash file filename name page block resource query",
    ],
};

pub(in crate::trace) const SIZE: Role = Role {
    name: "size",
    usual: &["size bytes weight objsize objectsize sizebytes", "valuesize contentlength length len", "*size *bytes"],
};

/// It is never taken unasked.
pub(in crate::trace) const GROUP: Role = Role { name: "group", usual: &[] };

pub(in crate::trace) const COUNT: Role = Role {
    name: "count",
    usual: &[
        "count counts cnt requests frequency freq popularity",
        "*count *requests hits views accesses n total weight",
        "probability prob p share",
    ],
};

pub(in crate::trace) const OPERATION: Role =
    Role { name: "op", usual: &["op operation optype opcode cmd command", "*op *operation *command *method verb"] };

pub(in crate::trace) const TIME: Role = Role {
    name: "time",
    usual: &[
        "timestamp time ts optime datetime clocktime timelocal timeiso8601",
        "date timems timeus timens timestampms timestampus timestampns timestamps times timesec timeseconds tsms tsus tsns",
    ],
};

pub(in crate::trace) const TTL: Role =
    Role { name: "ttl", usual: &["ttl timetolive ttls ttlsec ttlsecs ttlseconds ttlms"] };

/// How often a row of operations stands.
pub(in crate::trace) const REPEATS: Role = Role { name: "count", usual: &["opcount", "count cnt repeat repeats"] };

/// Other names that mark a row as a header.
const BYSTANDER: Role = Role { name: "", usual: &["*time timestamp ts date op operation method status ttl lbn lba"] };

/// A name without its case, spaces and punctuation.
pub(super) fn simplify(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The last word of `user_id`, `User ID` or `userId`.
pub(in crate::trace) fn last_word(name: &str) -> String {
    let word = name.rsplit(|c: char| !c.is_alphanumeric()).next().unwrap_or(name);
    let hump =
        word.as_bytes().windows(2).rposition(|pair| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase());
    word[hump.map_or(0, |at| at + 1)..].to_lowercase()
}

impl Role {
    /// The option of the command that chooses its column.
    pub fn flag(&self) -> String {
        if self.name == GROUP.name { "--group-by".to_owned() } else { format!("--{}-column", self.name) }
    }

    /// The first of the most usual among `names`.
    pub fn best<'a>(&self, names: impl Iterator<Item = &'a [u8]>) -> Option<usize> {
        names.enumerate().filter_map(|(index, name)| Some((self.rank(name)?, index))).min().map(|(_, index)| index)
    }

    /// How usual `name` is for this role, if at all: 0 is the surest.
    pub fn rank(&self, name: &[u8]) -> Option<usize> {
        let name = decode(name);
        // `/path`, `file.` and `?id` are data.
        if name.contains(['/', '?', ':', '=']) || name.ends_with('.') {
            return None;
        }
        let (simple, last) = (simplify(&name), last_word(&name));
        self.usual.iter().position(|group| {
            group.split(' ').any(|usual| usual.strip_prefix('*').map_or(usual == simple, |word| word == last))
        })
    }
}

pub(in crate::trace) fn is_usual(name: &[u8]) -> bool {
    [KEY, SIZE, COUNT, BYSTANDER].iter().any(|role| role.rank(name).is_some())
}

/// Whether a row starts as the totals below a spreadsheet's table do.
pub(in crate::trace) fn is_totals(label: &[u8]) -> bool {
    let label = label.strip_suffix(b":").unwrap_or(label);
    ["total", "totals", "sum", "grand total"].iter().any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
}
