//! A bootstrap on its way through a pipe.

use std::io::Read;

use prost::Message;

use crate::convert::Convert;
use crate::internal;
use crate::orders::Bootstrap;

/// Rises whenever the internal messages change, so that builds between two releases do not misread each other.
const PROTOCOL_VERSION: u32 = 6;
const LONGEST: u32 = 1 << 20;

/// A node writes this line to its standard error ahead of what the user's own rules print there.
pub const RULES_MAY_PRINT: &str = "RULES";

/// Names this build's protocol. Processes talk only if theirs are equal.
pub fn protocol() -> String {
    format!("{}/{PROTOCOL_VERSION}", env!("CARGO_PKG_VERSION"))
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum NoBootstrap {
    #[error("this command is started by `cachetree run` and `cachetree up`, which tell it what to do")]
    Absent,
    #[error("the controller speaks protocol {0} and this program {ours}: both must be of one version of cachetree", ours = protocol())]
    Protocol(String),
}

/// A message behind its length, for a pipe or socket that stays open after it.
pub fn framed(message: &impl Message) -> Vec<u8> {
    [&(message.encoded_len() as u32).to_be_bytes()[..], &message.encode_to_vec()].concat()
}

impl internal::Bootstrap {
    /// For a process's standard input.
    pub fn to_input(&self) -> Vec<u8> {
        framed(self)
    }
}

impl Bootstrap {
    /// Reads no further than its end, so `input` may stay open.
    pub fn read(input: impl Read) -> Result<Self, NoBootstrap> {
        let message = read_message(input).ok_or(NoBootstrap::Absent)?;
        if !message.protocol.is_empty() && message.protocol != protocol() {
            return Err(NoBootstrap::Protocol(message.protocol));
        }
        Self::from_wire(message).map_err(|_| NoBootstrap::Absent)
    }
}

fn read_message(mut input: impl Read) -> Option<internal::Bootstrap> {
    let mut length = [0; 4];
    input.read_exact(&mut length).ok()?;
    let length = u32::from_be_bytes(length);
    if length > LONGEST {
        return None;
    }
    let mut bytes = vec![0; length as usize];
    input.read_exact(&mut bytes).ok()?;
    internal::Bootstrap::decode(&bytes[..]).ok()
}
