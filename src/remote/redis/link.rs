//! One connection, within limits of time.

use std::time::Duration;

use redis::{Client, Cmd, Connection, ErrorKind, RedisError, Value};

use super::{Address, Error};

/// For connecting, and for each reply.
const TIME_LIMIT: Duration = Duration::from_secs(2);

pub(super) struct Link {
    pub connection: Connection,
    address: Address,
}

/// A command of these words.
pub(super) fn command(words: &[&[u8]]) -> Cmd {
    let mut command = Cmd::new();
    for word in words {
        command.arg(*word);
    }
    command
}

impl Link {
    pub fn open(address: &Address) -> Result<Self, Error> {
        if address.has_tls() {
            // rustls panics if it finds two providers and none is chosen. One that the application has chosen stays.
            #[allow(
                deprecated,
                reason = "the other provider, which has post-quantum key exchange, takes minutes to build"
            )]
            let _ = rustls::crypto::ring::default_provider().install_default();
        }
        let connect = || {
            let connection = Client::open(address.0.clone())?.get_connection_with_timeout(TIME_LIMIT)?;
            connection.set_read_timeout(Some(TIME_LIMIT))?;
            connection.set_write_timeout(Some(TIME_LIMIT))?;
            Ok(connection)
        };
        Ok(Self { connection: connect().map_err(|error| explain(address, &error))?, address: address.clone() })
    }

    /// Sends `commands` as one pipeline. A command that the server refuses has a `ServerError` for its reply.
    pub fn ask(&mut self, commands: &[Cmd]) -> Result<Vec<Value>, Error> {
        let packed = Vec::from_iter(commands.iter().flat_map(Cmd::get_packed_command));
        // The crate's own pipeline would wait out the time limit once for each reply.
        let sent = self.connection.send_packed_command(&packed);
        let replies = sent.and_then(|()| commands.iter().map(|_| self.connection.recv_response()).collect());
        replies.map_err(|error| explain(&self.address, &error))
    }

    /// The text of a reply to `command`, which the watch cannot do without.
    pub fn text(&self, reply: &Value, command: &str) -> Result<String, Error> {
        let address = &self.address;
        match reply {
            Value::BulkString(text) => Ok(String::from_utf8_lossy(text).into_owned()),
            Value::ServerError(error) if error.code() == "NOAUTH" => {
                Err(Error(format!("{address} needs a password; put it in the variable REDISCLI_AUTH, or in the URL")))
            }
            _ => Err(Error(format!("{address} {}", self.refusal(reply, command)))),
        }
    }

    /// Says that the server gave this `reply` to `command`, as the rest of a sentence about the server.
    pub fn refusal(&self, reply: &Value, command: &str) -> String {
        match reply {
            // The rest of the message may quote a key.
            Value::ServerError(error) if error.code() == "NOPERM" => format!("does not permit this user {command}"),
            Value::ServerError(error) => {
                let details = error.details().unwrap_or_default().split(", with args").next().unwrap_or_default();
                format!("refuses {command} ({} {})", error.code(), self.address.scrub(details))
            }
            _ => format!("does not answer {command} as a Redis would"),
        }
    }
}

fn explain(address: &Address, error: &RedisError) -> Error {
    let tls = if address.has_tls() { "" } else { "; if it needs TLS, use rediss://" };
    let text = address.scrub(&error.to_string());
    Error(match error.kind() {
        _ if error.is_timeout() => format!("{address} did not answer within {} s{tls}", TIME_LIMIT.as_secs()),
        _ if error.is_connection_refusal() => format!("cannot reach {address}: connection refused"),
        _ if text.contains("certificate") => {
            format!("cannot trust {address}: {text}; the variable SSL_CERT_FILE names a file of authorities to trust")
        }
        _ if error.is_connection_dropped() => format!("cannot reach {address}: {text}{tls}"),
        ErrorKind::AuthenticationFailed => format!("{address} refuses the user or the password"),
        ErrorKind::Parse => format!("{address} does not answer as a Redis would{tls}"),
        _ => format!("cannot reach {address}: {text}"),
    })
}
