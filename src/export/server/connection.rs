//! One request and its response, on a socket that never blocks.

use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::time::{Duration, Instant};

use super::routes::{MAX_REQUEST_BYTES, Response};

/// For the whole request, so that sending a byte now and then does not extend it.
const REQUEST_TIME: Duration = Duration::from_secs(5);
const RESPONSE_TIME: Duration = Duration::from_secs(30);
/// What is read and thrown away after the response: closing with unread input resets the connection, and the client
/// could lose the response.
const MAX_DISCARDED_BYTES: usize = 64 * 1024;

pub(super) trait Socket: Read + Write {
    fn finish_writing(&mut self) -> io::Result<()>;
}

impl Socket for mio::net::TcpStream {
    fn finish_writing(&mut self) -> io::Result<()> {
        self.shutdown(Shutdown::Write)
    }
}

enum State {
    Receiving { request: Vec<u8> },
    Sending { response: Response, sent: usize },
    Closing { discarded: usize },
}

pub(super) struct Connection<S> {
    socket: S,
    state: State,
    deadline: Instant,
    last_progress: Instant,
}

impl<S: Socket> Connection<S> {
    pub fn new(socket: S, now: Instant) -> Self {
        let state = State::Receiving { request: Vec::new() };
        Self { socket, state, deadline: now + REQUEST_TIME, last_progress: now }
    }

    pub fn deadline(&self) -> Instant {
        self.deadline
    }

    /// When it was accepted, or last took some of the response.
    pub fn last_progress(&self) -> Instant {
        self.last_progress
    }

    pub fn is_sending(&self) -> bool {
        matches!(self.state, State::Sending { .. })
    }

    /// Goes on until the socket would block, and returns whether the connection is still needed. `respond` is given
    /// the bytes received so far, until it has a response.
    pub fn advance(&mut self, mut respond: impl FnMut(&[u8]) -> Option<Response>, clock: impl Fn() -> Instant) -> bool {
        loop {
            match self.step(&mut respond, &clock) {
                Ok(true) => {}
                Ok(false) => return false,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return error.kind() == ErrorKind::WouldBlock,
            }
        }
    }

    fn step(
        &mut self,
        respond: impl FnOnce(&[u8]) -> Option<Response>,
        clock: impl Fn() -> Instant,
    ) -> io::Result<bool> {
        let mut chunk = [0; MAX_REQUEST_BYTES];
        match &mut self.state {
            State::Receiving { request } => {
                let read = self.socket.read(&mut chunk[request.len()..])?;
                if read == 0 {
                    return Ok(false);
                }
                request.extend_from_slice(&chunk[..read]);
                if let Some(response) = respond(request) {
                    self.state = State::Sending { response, sent: 0 };
                    self.deadline = clock() + RESPONSE_TIME;
                }
                Ok(true)
            }
            State::Sending { response, sent } if response.after(*sent).is_empty() => {
                self.state = State::Closing { discarded: 0 };
                self.deadline = self.deadline.min(clock() + REQUEST_TIME);
                self.socket.finish_writing().map(|()| true)
            }
            State::Sending { response, sent } => {
                let written = self.socket.write(response.after(*sent))?;
                *sent += written;
                self.last_progress = clock();
                Ok(written > 0)
            }
            State::Closing { discarded } => {
                let read = self.socket.read(&mut chunk)?;
                *discarded += read;
                Ok(read > 0 && *discarded < MAX_DISCARDED_BYTES)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    /// Has `input` to give and `room` to fill, and would block beyond them.
    #[derive(Default)]
    struct Scripted {
        input: VecDeque<u8>,
        room: usize,
        output: Vec<u8>,
        finished: bool,
    }

    impl Read for Scripted {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            if self.input.is_empty() { Err(ErrorKind::WouldBlock.into()) } else { self.input.read(buffer) }
        }
    }

    impl Write for Scripted {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let taken = bytes.len().min(self.room);
            self.room -= taken;
            self.output.extend(&bytes[..taken]);
            if taken == 0 { Err(ErrorKind::WouldBlock.into()) } else { Ok(taken) }
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    impl Socket for Scripted {
        fn finish_writing(&mut self) -> io::Result<()> {
            self.finished = true;
            Ok(())
        }
    }

    fn greet(_: &[u8]) -> Option<Response> {
        Some(Response::plain("200 OK", "hello"))
    }

    #[test]
    fn trickling_a_request_does_not_extend_its_time() {
        let start = Instant::now();
        let mut connection = Connection::new(Scripted::default(), start);
        for second in 1..4 {
            connection.socket.input.push_back(b'G');
            assert!(connection.advance(|_| None, || start + Duration::from_secs(second)));
        }
        assert_eq!((connection.deadline(), connection.last_progress()), (start + REQUEST_TIME, start));
    }

    #[test]
    fn a_slow_reader_gets_the_whole_response_but_no_more_time() {
        let start = Instant::now();
        let mut connection = Connection::new(Scripted { input: [b'G'].into(), ..Scripted::default() }, start);
        let mut now = start;
        while !connection.socket.finished {
            connection.socket.room = 7;
            assert!(connection.advance(greet, || now));
            assert!(connection.deadline() <= start + RESPONSE_TIME);
            now += Duration::from_secs(1);
        }
        assert!(connection.socket.output.starts_with(b"HTTP/1.1 200 OK\r\n"));
        assert!(connection.socket.output.ends_with(b"\r\n\r\nhello\n"));
    }

    #[test]
    fn a_client_that_never_stops_sending_is_dropped() {
        let socket = Scripted { input: vec![b'G'; 1 << 20].into(), room: usize::MAX, ..Scripted::default() };
        let mut connection = Connection::new(socket, Instant::now());
        assert!(!connection.advance(greet, Instant::now));
        assert!(connection.socket.input.len() > 1 << 19);
    }
}
