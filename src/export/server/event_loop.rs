//! Accepting connections, and giving each its turn.

use std::io::{self, ErrorKind};
use std::thread;
use std::time::{Duration, Instant};

use mio::net::{TcpListener, TcpStream};
use mio::{Events, Interest, Poll, Token, Waker};

use super::connection::Connection;
use super::routes::Routes;

/// Few, because they come out of the application's file descriptors.
const MAX_CONNECTIONS: usize = 64;
/// Well below the slots, so that a flood cannot push a connection out before it has had some turns.
const ACCEPTS_PER_TURN: usize = 8;
/// The pause after each turn. It keeps a client that asks in a tight loop from occupying a core.
const REST: Duration = Duration::from_millis(1);
/// The pause when the system is out of descriptors or memory.
const BACK_OFF: Duration = Duration::from_millis(50);

const LISTENER: Token = Token(MAX_CONNECTIONS);
const STOP: Token = Token(MAX_CONNECTIONS + 1);

pub(super) struct EventLoop {
    poll: Poll,
    listener: TcpListener,
    /// A connection's token is its index.
    slots: [Option<Connection<TcpStream>>; MAX_CONNECTIONS],
    routes: Routes,
}

impl EventLoop {
    /// The loop, and the waker that ends it.
    pub fn new(listener: std::net::TcpListener, routes: Routes) -> io::Result<(Self, Waker)> {
        listener.set_nonblocking(true)?;
        let mut listener = TcpListener::from_std(listener);
        let poll = Poll::new()?;
        poll.registry().register(&mut listener, LISTENER, Interest::READABLE)?;
        let stop = Waker::new(poll.registry(), STOP)?;
        Ok((Self { poll, listener, slots: std::array::from_fn(|_| None), routes }, stop))
    }

    pub fn run(mut self) {
        let mut events = Events::with_capacity(MAX_CONNECTIONS + 2);
        // Readiness is reported once, so it has to be remembered until the listener has been drained.
        let mut backlog = false;
        loop {
            let deadline = self.slots.iter().flatten().map(Connection::deadline).min();
            let patience = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            if self.poll.poll(&mut events, if backlog { Some(Duration::ZERO) } else { patience }).is_err() {
                thread::sleep(BACK_OFF);
                continue;
            }
            if events.iter().any(|event| event.token() == STOP) {
                return;
            }
            let now = Instant::now();
            for event in &events {
                match event.token() {
                    LISTENER => backlog = true,
                    Token(slot) => self.advance(slot),
                }
            }
            for slot in &mut self.slots {
                slot.take_if(|connection| connection.deadline() <= now);
            }
            backlog = backlog && self.accept();
            thread::sleep(REST);
        }
    }

    fn advance(&mut self, slot: usize) {
        self.slots[slot].take_if(|connection| !connection.advance(|head| self.routes.respond(head), Instant::now));
    }

    /// Returns whether more connections may be waiting.
    fn accept(&mut self) -> bool {
        for _ in 0..ACCEPTS_PER_TURN {
            match self.listener.accept() {
                Ok((stream, _)) => self.admit(stream),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return false,
                Err(error) if matches!(error.kind(), ErrorKind::ConnectionAborted | ErrorKind::Interrupted) => {}
                Err(_) => {
                    thread::sleep(BACK_OFF);
                    break;
                }
            }
        }
        true
    }

    fn admit(&mut self, mut stream: TcpStream) {
        let slot = self.slots.iter().position(Option::is_none).unwrap_or_else(|| self.least_deserving());
        let _ = stream.set_nodelay(true);
        if self.poll.registry().register(&mut stream, Token(slot), Interest::READABLE | Interest::WRITABLE).is_ok() {
            self.slots[slot] = Some(Connection::new(stream, Instant::now()));
        }
    }

    /// The slot to give to a newcomer when all are taken. Refusing newcomers instead would let stalled clients lock
    /// Prometheus out. It is taken from the larger group, so that a crowd of idle clients cannot push out a download,
    /// nor a crowd of stalled downloads a client that is about to ask.
    fn least_deserving(&self) -> usize {
        let held = || self.slots.iter().enumerate().filter_map(|(slot, held)| Some((slot, held.as_ref()?)));
        let most_are_sending = held().filter(|(_, connection)| connection.is_sending()).count() > MAX_CONNECTIONS / 2;
        held()
            .filter(|(_, connection)| connection.is_sending() == most_are_sending)
            .min_by_key(|(_, connection)| connection.last_progress())
            .map_or(0, |(slot, _)| slot)
    }
}
