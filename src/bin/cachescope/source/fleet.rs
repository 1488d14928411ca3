//! Asking several instances at once, so that a slow one holds up no other.

use std::ffi::OsString;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use cachescope::Document;
use cachescope::remote::Options;
use cachescope::snapshot::Instance;

use super::Target;
use super::client::Client;
use super::server::Server;
use crate::exit::Usage;

pub struct Answer {
    pub instance: usize,
    pub asked: Instant,
    pub came: Instant,
    pub document: Result<Document, String>,
}

#[derive(Clone)]
enum Source {
    Application(Box<Client>),
    Server(Box<Server>),
}

impl Source {
    fn fetch(&self) -> Result<Document> {
        match self {
            Self::Application(client) => client.fetch(),
            Self::Server(server) => server.fetch(),
        }
    }
}

pub struct Fleet {
    pub names: Vec<String>,
    sources: Vec<Source>,
    /// Whether each has yet to answer.
    pending: Vec<bool>,
    channel: (Sender<Answer>, Receiver<Answer>),
}

impl Fleet {
    /// The `options` are for those that are a Redis or Valkey.
    pub fn new(arguments: &[OsString], options: &Options) -> Result<Self> {
        let (mut names, mut targets, mut sources) = (Vec::<String>::new(), Vec::new(), Vec::new());
        for argument in arguments {
            let found = match Target::parse(argument)? {
                Target::Url(url) => {
                    let target = Target::Url(url.clone());
                    let client = Client::new(url, target.to_string());
                    vec![(target, Source::Application(Box::new(client)))]
                }
                Target::Server(address) => {
                    let both = |server: Server| {
                        (Target::Server(Box::new(server.address.clone())), Source::Server(Box::new(server)))
                    };
                    Server::all_at(&address, options).into_iter().map(both).collect()
                }
                other => bail!(Usage(format!("{other} is no address, such as localhost:9779 or http://host/snapshot"))),
            };
            for (target, source) in found {
                ensure!(
                    !targets.contains(&target),
                    Usage(format!("{target} is given twice, and would be counted twice"))
                );
                // Addresses may differ in their queries alone, which are not shown.
                let name = target.short_name();
                names.push(if names.contains(&name) { format!("{name}#{}", names.len() + 1) } else { name });
                targets.push(target);
                sources.push(source);
            }
        }
        Ok(Self { pending: vec![false; names.len()], names, sources, channel: mpsc::channel() })
    }

    /// Another way to ask the same instances, which owes no answer.
    pub fn twin(&self) -> Self {
        let (names, sources) = (self.names.clone(), self.sources.clone());
        Self { pending: vec![false; names.len()], names, sources, channel: mpsc::channel() }
    }

    pub fn has_servers(&self) -> bool {
        self.sources.iter().any(|source| matches!(source, Source::Server(_)))
    }

    /// Asks all, and waits for every answer.
    pub fn look(&mut self) -> Vec<Instance> {
        self.ask_all();
        let mut answers = Vec::from_iter(std::iter::from_fn(|| self.rest()));
        answers.sort_by_key(|answer| answer.instance);
        self.names.iter().zip(answers).map(|(name, answer)| Instance::new(name, answer.document)).collect()
    }

    /// Asks each that owes no answer.
    pub fn ask_all(&mut self) {
        (0..self.names.len()).for_each(|instance| self.ask(instance));
    }

    pub fn ask(&mut self, instance: usize) {
        if std::mem::replace(&mut self.pending[instance], true) {
            return;
        }
        let (source, answers, asked) = (self.sources[instance].clone(), self.channel.0.clone(), Instant::now());
        let answer = move |document| Answer { instance, asked, came: Instant::now(), document };
        let fetch = move || answers.send(answer(source.fetch().map_err(|error| format!("{error:#}"))));
        if let Err(error) = thread::Builder::new().spawn(fetch) {
            let _ = self.channel.0.send(answer(Err(format!("cannot start a thread: {error}"))));
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.pending.contains(&true)
    }

    /// The next answer, if one comes in time.
    pub fn next(&mut self, until: Instant) -> Option<Answer> {
        let answer = self.channel.1.recv_timeout(until.saturating_duration_since(Instant::now())).ok()?;
        self.pending[answer.instance] = false;
        Some(answer)
    }

    /// Waits for all answers that are owed. Each comes, if only as an error, within the client's time limit.
    pub fn rest(&mut self) -> Option<Answer> {
        let answer = self.is_waiting().then(|| self.channel.1.recv().ok())??;
        self.pending[answer.instance] = false;
        Some(answer)
    }
}
