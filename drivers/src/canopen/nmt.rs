//! Network management and error control (CiA 301, 7.2.8).

use core::fmt;

use serde::{Deserialize, Serialize};

use super::Service;
use crate::can::Frame;

/// What a master tells a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    /// Become operational.
    Start = 0x01,
    /// Fall silent, but for error control.
    Stop = 0x02,
    /// Stop exchanging process data.
    EnterPreOperational = 0x80,
    /// Restart, with every object at its power-on value.
    ResetNode = 0x81,
    /// Restart the communication objects only.
    ResetCommunication = 0x82,
}

impl Command {
    /// The command and the node it is for, where 0 is every node.
    pub fn decode(data: &[u8]) -> Option<(Self, u8)> {
        let &[code, node] = data else { return None };
        let all =
            [Self::Start, Self::Stop, Self::EnterPreOperational, Self::ResetNode, Self::ResetCommunication];
        all.into_iter().find(|&command| command as u8 == code).map(|command| (command, node))
    }

    /// The frame that gives this command to `node`.
    pub fn frame(self, node: u8) -> Frame {
        Service::Nmt.frame([self as u8, node])
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Start => "start",
            Self::Stop => "stop",
            Self::EnterPreOperational => "enter pre-operational",
            Self::ResetNode => "reset node",
            Self::ResetCommunication => "reset communication",
        })
    }
}

/// What a node says of itself in a heartbeat or a guarding reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum State {
    /// It has just started.
    BootUp = 0x00,
    /// It answers nothing but error control.
    Stopped = 0x04,
    /// It exchanges process data.
    Operational = 0x05,
    /// It answers SDO requests.
    PreOperational = 0x7F,
}

impl State {
    /// Reads a heartbeat, ignoring node guarding's toggle bit.
    pub fn decode(data: &[u8]) -> Option<Self> {
        let code = data.first()? & 0x7F;
        [Self::BootUp, Self::Stopped, Self::Operational, Self::PreOperational]
            .into_iter()
            .find(|&state| state as u8 == code)
    }

    /// The heartbeat of `node` in this state.
    pub fn frame(self, node: u8) -> Frame {
        Service::Heartbeat(node).frame([self as u8])
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::BootUp => "boot-up",
            Self::Stopped => "stopped",
            Self::Operational => "operational",
            Self::PreOperational => "pre-operational",
        })
    }
}
