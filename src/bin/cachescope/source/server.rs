//! A Redis or Valkey as a source of snapshots.

use std::sync::Arc;

use anyhow::Result;
use cachescope::Document;
use cachescope::remote::{Address, Options, Watch};
use cachescope::trace::GroupBy;
use parking_lot::Mutex;

/// The variable that redis-cli takes its password from, too.
const PASSWORD: &str = "REDISCLI_AUTH";

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "For a Redis or Valkey")]
pub struct ServerArgs {
    /// What to call the cache [default: its host and port]
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: Option<String>,
    /// Divide the memory by the keys' prefixes. G is prefix (a key up to its first colon), or prefix:SEPARATOR
    #[arg(long, value_name = "G", value_parser = separator)]
    group_by: Option<String>,
    /// The share of one of the server's cores to stay under [default: 2%]
    #[arg(long, value_name = "PERCENT", value_parser = share)]
    cpu: Option<f64>,
}

impl ServerArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.name.clone_from(&self.name);
        options.prefix_separator.clone_from(&self.group_by);
        options.cpu_share = self.cpu.unwrap_or(options.cpu_share);
        options
    }
}

fn separator(text: &str) -> Result<String, &'static str> {
    match text.parse()? {
        GroupBy::Prefix(separator) => Ok(separator),
        _ => Err("a server's keys are grouped by prefix, or by prefix:SEPARATOR"),
    }
}

fn share(text: &str) -> Result<f64, &'static str> {
    let percent = text.trim_end_matches('%').parse().ok().filter(|percent| (0.1..=50.0).contains(percent));
    percent.map(|percent: f64| percent / 100.0).ok_or("expected a percentage from 0.1 to 50")
}

/// One server. Its watch starts with the first answer.
#[derive(Clone)]
pub struct Server {
    pub address: Address,
    options: Options,
    watch: Arc<Mutex<Option<Watch>>>,
}

impl Server {
    /// The server at `address`, or the primaries of its cluster. Those have one name, so that they are merged.
    pub fn all_at(address: &Address, options: &Options) -> Vec<Self> {
        let password = std::env::var(PASSWORD).ok().filter(|password| !password.is_empty());
        let address = password.iter().fold(address.clone(), |address, password| address.or_password(password));
        let mut options = options.clone();
        options.name.get_or_insert_with(|| address.to_string());
        let nodes = address.primaries().unwrap_or_else(|error| {
            // Any other failure comes again with the first look, and is told then.
            if error.to_string().contains("CLUSTER NODES") {
                crate::output::warn(&[format!("only one node of the cluster is watched: {error}")]);
            }
            vec![address]
        });
        nodes.into_iter().map(|address| Self { address, options: options.clone(), watch: Arc::default() }).collect()
    }

    pub fn fetch(&self) -> Result<Document> {
        let mut slot = self.watch.lock();
        let watch = match &mut *slot {
            Some(watch) => watch,
            None => slot.insert(Watch::start(self.address.clone(), self.options.clone())?),
        };
        Ok(Document::new(vec![watch.snapshot()?]))
    }
}
