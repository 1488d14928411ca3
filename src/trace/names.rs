//! The names that columns usually have.

use super::Column;
use super::charset::decode;

/// What a column is wanted for.
pub(super) struct Role {
    /// As in `--key-column`.
    pub name: &'static str,
    /// Usual names, the surest group first. `*id` stands for any name whose last word is `id`.
    usual: &'static [&'static str],
}

pub(super) const KEY: Role = Role {
    name: "key",
    usual: &[
        "key keys cachekey",
        "id url uri path object objectid objid obj item itemid keyid keyhash requesturl requesturi requestpath",
        "*key",
        "*id *url *uri *path hash file filename name page block resource query",
    ],
};

pub(super) const SIZE: Role = Role {
    name: "size",
    usual: &["size bytes weight objsize objectsize sizebytes", "valuesize contentlength length len", "*size *bytes"],
};

/// These two are never taken unasked.
pub(super) const GROUP: Role = Role { name: "group", usual: &[] };
pub(super) const FILTER: Role = Role { name: "filter", usual: &[] };

/// What a web request asks for. The names that are likeliest to have the query come first.
pub(super) const TARGET: Role = Role {
    name: "key",
    usual: &[
        "target requesturi originalurl url requesturl original full csuri",
        "uri *url *uri request req",
        "*path *stem route endpoint",
    ],
};

pub(super) const QUERY: Role =
    Role { name: "key", usual: &["args querystring qs querystr search", "*query *args *querystring urlqueryparams"] };

/// The site that was asked. The last group's names may also stand for the client, so their values must be checked.
pub(super) const HOST: Role = Role {
    name: "key",
    usual: &[
        "vhost httphost requesthost reqhost clientrequesthost cshost authority hostheader xhostheader virtualhost urlhost",
        "host domain servername",
    ],
};

/// The size of a response, of which the body alone is the better.
pub(super) const RESPONSE_SIZE: Role = Role {
    name: "size",
    usual: &[
        "objectsize objsize",
        "bodybytessent bodybytes bodysize responsebodybytes responsebodysize responsebodylen edgeresponsebodybytes",
        "bytessent sentbytes bytesout byteswritten scbytes responsesize responsebytes responselength respsize \
         edgeresponsebytes downstreamcontentsize",
    ],
};

pub(super) const COUNT: Role = Role {
    name: "count",
    usual: &[
        "count counts cnt requests frequency freq popularity",
        "*count *requests hits views accesses n total weight",
        "probability prob p share",
    ],
};

pub(super) const OPERATION: Role =
    Role { name: "op", usual: &["op operation optype opcode cmd command", "*op *operation *command *method verb"] };

pub(super) const TIME: Role = Role {
    name: "time",
    usual: &[
        "timestamp time ts optime datetime clocktime timelocal timeiso8601",
        "date timems timeus timens timestampms timestampus timestampns timestamps times timesec timeseconds tsms tsus tsns",
    ],
};

/// Names that count only if their values are dates, since many durations have such names too.
pub(super) const MOMENT: Role =
    Role { name: "time", usual: &["*timestamp msec", "*time *date *ts start when t", "*at"] };

pub(super) const TTL: Role = Role { name: "ttl", usual: &["ttl timetolive ttls ttlsec ttlsecs ttlseconds ttlms"] };

/// How often a row of operations stands.
pub(super) const REPEATS: Role = Role { name: "count", usual: &["opcount", "count cnt repeat repeats"] };

/// Other names that mark a row as a header.
const BYSTANDER: Role = Role { name: "", usual: &["*time timestamp ts date op operation method status ttl lbn lba"] };

/// A name without its case, spaces and punctuation.
fn simplify(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The last word of `user_id`, `User ID` or `userId`.
pub(super) fn last_word(name: &str) -> String {
    let word = name.rsplit(|c: char| !c.is_alphanumeric()).next().unwrap_or(name);
    let hump =
        word.as_bytes().windows(2).rposition(|pair| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase());
    word[hump.map_or(0, |at| at + 1)..].to_lowercase()
}

/// Whether one of the words of `request.bytes`, `bytes_in` or `ClientRequestBytes` is among `words`.
pub(super) fn has_word(name: &str, words: &str) -> bool {
    let mut spaced = String::new();
    for (letter, before) in name.chars().zip(" ".chars().chain(name.chars())) {
        spaced.extend((letter.is_uppercase() && before.is_lowercase()).then_some(' '));
        spaced.extend(letter.to_lowercase());
    }
    spaced.split(|c: char| !c.is_alphanumeric()).any(|word| words.split(' ').any(|known| known == word))
}

impl Role {
    /// The option of the command that chooses its column.
    pub fn flag(&self) -> String {
        match self.name {
            "group" => "--group-by".to_owned(),
            "filter" => "--where".to_owned(),
            name => format!("--{name}-column"),
        }
    }

    /// How usual `name` is for this role, if at all: 0 is the surest.
    pub fn rank(&self, name: &[u8]) -> Option<usize> {
        let name = decode(name);
        // A unit or a legend may follow, as in `object size (byte)`.
        let noted = name.split_once(['(', '[']).filter(|(_, note)| note.starts_with(char::is_alphabetic));
        self.rank_whole(&name).or_else(|| self.rank_whole(noted?.0.trim_end()))
    }

    fn rank_whole(&self, name: &str) -> Option<usize> {
        // `/path`, `file.` and `?id` are data.
        if name.contains(['/', '?', ':', '=']) || name.ends_with('.') {
            return None;
        }
        let (simple, last) = (simplify(name), last_word(name));
        self.usual.iter().position(|group| {
            group.split(' ').any(|usual| usual.strip_prefix('*').map_or(usual == simple, |word| word == last))
        })
    }
}

/// The column that is looked for: the one that the user gave, or else one with a usual name.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub role: &'a Role,
    pub column: Option<&'a Column>,
}

impl Wanted<'_> {
    /// How well a header's field names this column, if at all: 0 is the best.
    pub fn rank(&self, field: &[u8]) -> Option<usize> {
        let Some(Column::Name(name)) = self.column else { return self.role.rank(field) };
        let (field, name) = (decode(field), name.trim());
        let alike = || !simplify(name).is_empty() && simplify(name) == simplify(&field);
        if field.trim() == name { Some(0) } else { alike().then_some(1) }
    }
}

pub(super) fn is_usual(name: &[u8]) -> bool {
    [KEY, SIZE, COUNT, BYSTANDER].iter().any(|role| role.rank(name).is_some())
}

/// Whether a row starts as the totals below a spreadsheet's table do.
pub(super) fn is_totals(label: &[u8]) -> bool {
    let label = label.strip_suffix(b":").unwrap_or(label);
    ["total", "totals", "sum", "grand total"].iter().any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
}
