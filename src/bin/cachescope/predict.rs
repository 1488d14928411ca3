//! `cachescope predict`: the models alone.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use cachescope::model::{Error, Model, PartialMarkov, Popularity};
use cachescope::present::Role;
use cachescope::present::format::{bytes, count, fine_percent};
use cachescope::trace::Layout;
use clap::ArgGroup;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde::Serialize;

use crate::amount::{self, Amount};
use crate::exit::Usage;
use crate::output::{self, say};
use crate::trace_args::CountsArgs;

const USAGE: &str = "cachescope predict <--zipf <A> --keys <N>|--popularity <FILE>>\n         <--capacity <N>|--target <R>|--window <N>> [OPTIONS]";
const EXAMPLES: &str = "\
Examples:
  cachescope predict --zipf 0.8 --keys 1M --capacity 1k,10k
  cachescope predict --zipf 0.8 --keys 1000 --capacity 100 --model lru-exact
  cachescope predict --zipf 0.8 --keys 1M --capacity 64MiB --bytes-per-entry 2k
  cachescope predict --popularity counts.csv --target 5%
  cachescope predict --zipf 1 --keys 100000 --capacity 1000 --beta 0.6

These are steady states: first-time misses are left out. Real traffic is rarely
independent, so prefer `cachescope replay` where you have a trace.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = USAGE, allow_negative_numbers = true)]
#[command(group(ArgGroup::new("source").required(true).args(["zipf", "popularity"])))]
#[command(group(ArgGroup::new("question").required(true).args(["capacity", "target", "window"])))]
pub struct Args {
    /// Popularity follows a Zipf law with this exponent; 0 is uniform
    #[arg(long, value_name = "A", requires = "keys")]
    zipf: Option<f64>,
    /// The number of keys of the Zipf law
    #[arg(long, value_name = "N", value_parser = amount::whole, conflicts_with = "popularity")]
    keys: Option<u64>,
    /// A file of request counts, one a line or with their keys; - is standard input
    #[arg(long, value_name = "FILE")]
    popularity: Option<PathBuf>,
    /// Give the miss ratio at these capacities, in entries (1000, 10k) or with --bytes-per-entry in bytes (64MiB)
    #[arg(long, value_name = "N[,N]", value_delimiter = ',', value_parser = amount::size)]
    capacity: Vec<Amount>,
    /// The bytes that an entry takes, so that capacities can be given and shown in bytes
    #[arg(long, value_name = "N", value_parser = amount::entry_bytes)]
    bytes_per_entry: Option<u64>,
    /// Give the least capacity that reaches these miss ratios (0.05, 5%)
    #[arg(long, value_name = "R[,R]", value_delimiter = ',', value_parser = amount::ratio)]
    target: Vec<f64>,
    /// Give the miss ratio and mean size of the working set over these numbers of requests
    #[arg(long, value_name = "N[,N]", value_delimiter = ',', value_parser = amount::whole, conflicts_with = "model")]
    window: Vec<u64>,
    /// The models to use [default: the best that is quick for each policy, and the bounds]
    #[arg(long, value_name = "M[,M]", value_delimiter = ',', value_parser = model_parser(), ignore_case = true)]
    model: Vec<Model>,
    /// The share of requests that are drawn afresh; the others repeat the one before
    #[arg(long, value_name = "B", default_value_t = 1.0)]
    beta: f64,
    /// Write JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    counts: CountsArgs,
}

fn model_parser() -> impl TypedValueParser<Value = Model> {
    let names = Model::ALL.iter().map(|&model| PossibleValue::new(model.as_str()).help(describe(model).1));
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Model>())
}

/// The policy that a model is of, and what it is.
fn describe(model: Model) -> (&'static str, &'static str) {
    match model {
        Model::Che => ("lru", "Che's approximation of LRU"),
        Model::Fagin => ("lru", "Fagin's approximation of LRU"),
        Model::PowerLaw => ("lru", "closed-form approximation of LRU for a Zipf law"),
        Model::LruExact => ("lru", "exact LRU"),
        Model::LruKing => ("lru", "exact LRU by King's formula"),
        Model::LruLong => ("lru", "exact LRU by Long's formula"),
        Model::Fifo => ("fifo", "approximation of FIFO and Random"),
        Model::FifoExact => ("fifo", "exact FIFO and Random"),
        Model::Climb => ("climb", "approximation of CLIMB, once it has converged"),
        Model::ClimbExact => ("climb", "exact CLIMB, once it has converged"),
        Model::WorkingSet => ("working-set", "the working set of this mean size"),
        Model::A0 => ("a0", "bound: the best that admits every miss"),
        Model::Static => ("static", "bound: hold the most popular keys"),
        Model::Vmin => ("vmin", "bound: knows the future, and has this mean size"),
        Model::Uniform => ("lru", "bound: the most that LRU, FIFO and Random miss"),
        _ => (model.as_str(), ""),
    }
}

/// The rows of the table that is given without `--model`.
const EVERY_POLICY: [(&str, Model); 8] = [
    ("lru", Model::LruExact),
    ("climb", Model::ClimbExact),
    ("fifo", Model::FifoExact),
    ("random", Model::FifoExact),
    ("working-set", Model::WorkingSet),
    ("a0", Model::A0),
    ("static", Model::Static),
    ("vmin", Model::Vmin),
];

#[derive(Clone, Copy)]
enum Question {
    Capacity(u64),
    Target(f64),
}

#[derive(Default, Serialize)]
struct Answer {
    miss_ratio: Option<f64>,
    capacity: Option<u64>,
    /// The capacity in bytes, with `--bytes-per-entry`.
    #[serde(skip_serializing_if = "Option::is_none")]
    bytes: Option<u64>,
    policy: &'static str,
    model: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    window: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mean_size: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    characteristic_time: Option<f64>,
    /// Why there is no figure.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip)]
    about: &'static str,
}

#[derive(Serialize)]
struct Report<'a> {
    /// A lone answer stands at the top too.
    #[serde(flatten)]
    only: Option<&'a Answer>,
    keys: u64,
    entropy_bits: f64,
    beta: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    input: Option<&'a Layout>,
    results: Vec<&'a Answer>,
}

pub fn run(args: Args) -> Result<()> {
    let capacities = amount::entries(&args.capacity, args.bytes_per_entry)?;
    let (popularity, layout) = match &args.popularity {
        Some(_) if args.model.contains(&Model::PowerLaw) => {
            return Err(Usage("the model `power-law` needs --zipf; for a file use `che`".to_owned()).into());
        }
        Some(path) => {
            let counts = args.counts.read(path)?;
            (Popularity::from_counts(counts.values)?, Some(counts.layout))
        }
        None => (Popularity::zipf(args.zipf.unwrap_or(0.0), args.keys.unwrap_or(0)).map_err(blame)?, None),
    };
    let mut groups = answers(&args, &capacities, &popularity).map_err(blame)?;
    for answer in groups.iter_mut().flatten() {
        answer.bytes = answer.capacity.zip(args.bytes_per_entry).map(|(entries, each)| entries.saturating_mul(each));
    }
    let results: Vec<&Answer> = groups.iter().flatten().collect();
    let report = Report {
        only: (results.len() == 1).then(|| results[0]),
        keys: args.keys.unwrap_or(popularity.keys() as u64),
        entropy_bits: popularity.entropy(),
        beta: args.beta,
        input: layout.as_ref(),
        results,
    };
    let mut out = io::stdout().lock();
    if args.json {
        serde_json::to_writer_pretty(&mut out, &report)?;
        return Ok(writeln!(out)?);
    }
    let source = layout.as_ref().map_or_else(|| format!("Zipf({})", args.zipf.unwrap_or(0.0)), Layout::to_string);
    let order = if args.beta == 1.0 { "independent requests".to_owned() } else { format!("beta {}", args.beta) };
    let (keys, entropy_bits) = (count(report.keys), report.entropy_bits);
    say(&mut out, &format!("{keys} keys ({source}), {entropy_bits:.2} bits of entropy, {order}"))?;
    writeln!(out)?;
    Ok(write_table(&mut out, &args, &groups)?)
}

/// A parameter out of range is wrong usage; a model that refuses is not.
pub fn blame(error: Error) -> anyhow::Error {
    match error {
        Error::Invalid(reason) => Usage(reason).into(),
        refusal => refusal.into(),
    }
}

/// The answers to each question.
fn answers(args: &Args, capacities: &[u64], popularity: &Popularity) -> Result<Vec<Vec<Answer>>, Error> {
    let traffic = PartialMarkov::new(popularity, args.beta)?;
    let ask = |policy, model: Model, question| {
        let (capacity, target) = match question {
            Question::Capacity(capacity) => (capacity, None),
            Question::Target(target) => (traffic.capacity_for(model, target)?, Some(target)),
        };
        Ok(Answer {
            miss_ratio: Some(traffic.miss_ratio(model, capacity)?),
            capacity: Some(capacity),
            policy,
            model: model.as_str(),
            target,
            characteristic_time: traffic.characteristic_time(model, capacity).filter(|time| time.is_finite()),
            // Any cache that admits misses gains from repeats, and may then beat the static optimum.
            about: if model == Model::Static && args.beta < 1.0 {
                "no bound with repeats: hold the most popular keys"
            } else {
                describe(model).1
            },
            ..Answer::default()
        })
    };
    let ask_best = |policy, exact: Model, question| {
        let near = exact.approximation().unwrap_or(exact);
        let capacity = match question {
            Question::Capacity(capacity) => Ok(capacity),
            Question::Target(target) => traffic.capacity_for(near, target),
        };
        match capacity.and_then(|capacity| ask(policy, exact.or_approximation(popularity, capacity), question)) {
            Err(refusal @ Error::Refused { .. }) => {
                let (capacity, target) = match question {
                    Question::Capacity(capacity) => (Some(capacity), None),
                    Question::Target(target) => (None, Some(target)),
                };
                let reason = Some(refusal.to_string());
                Ok(Answer { capacity, policy, model: near.as_str(), target, reason, ..Answer::default() })
            }
            answer => answer,
        }
    };
    let working_set = |&window: &u64| {
        Ok(vec![Answer {
            miss_ratio: Some(traffic.working_set_miss_ratio(window as f64)),
            policy: "working-set",
            model: Model::WorkingSet.as_str(),
            window: Some(window),
            mean_size: Some(traffic.working_set_size(window as f64)),
            ..Answer::default()
        }])
    };
    let capacities = capacities.iter().copied().map(Question::Capacity);
    let questions = capacities.chain(args.target.iter().copied().map(Question::Target));
    let groups = questions.map(|question| match &args.model[..] {
        [] => EVERY_POLICY.iter().map(|&(policy, model)| ask_best(policy, model, question)).collect(),
        models => models.iter().map(|&model| ask(describe(model).0, model, question)).collect(),
    });
    groups.chain(args.window.iter().map(working_set)).collect()
}

fn write_table(out: &mut impl Write, args: &Args, groups: &[Vec<Answer>]) -> io::Result<()> {
    fn cell<T>(value: Option<T>, show: impl Fn(T) -> String) -> String {
        value.map_or_else(|| "-".to_owned(), show)
    }
    if !args.window.is_empty() {
        let row = |answer: &Answer| {
            let size = cell(answer.mean_size, |size| match args.bytes_per_entry {
                Some(each) => bytes((size * each as f64) as u64),
                None => format!("{size:.1}"),
            });
            vec![cell(answer.window, count), size, cell(answer.miss_ratio, percent)]
        };
        let rows: Vec<_> = groups.iter().flatten().map(row).collect();
        return output::write_table(
            out,
            &[("window", Role::Label), ("mean size", Role::Figure), ("miss ratio", Role::Figure)],
            &rows,
        );
    }
    let columns = [
        ("target", Role::Label),
        ("capacity", Role::Label),
        ("policy", Role::Label),
        ("miss ratio", Role::Figure),
        ("model", Role::Words),
        ("", Role::Words),
    ];
    let first = usize::from(args.target.is_empty());
    let row = |answer: &Answer| {
        let cells = [
            cell(answer.target, fine_percent),
            answer.bytes.map_or_else(|| count(answer.capacity), bytes),
            answer.policy.to_owned(),
            cell(answer.miss_ratio, percent),
            answer.model.to_owned(),
            answer.reason.as_deref().unwrap_or(answer.about).to_owned(),
        ];
        cells[first..].to_vec()
    };
    let groups: Vec<Vec<_>> = groups.iter().map(|group| group.iter().map(row).collect()).collect();
    let rows = if args.model.len() == 1 { groups.concat() } else { groups.join(&Vec::new()) };
    output::write_table(out, &columns[first..], &rows)
}

/// Models are exact to more places than measurements are. An exponent stands where even those would show too little.
fn percent(ratio: f64) -> String {
    if ratio > 0.0 && ratio < 1e-4 { format!("{:.2e}%", 100.0 * ratio) } else { format!("{:.4}%", 100.0 * ratio) }
}
