//! Lock-free channels that deliver by logical time.

mod inbox;
mod mailbox;
mod queue;
mod receiver;
mod sender;
mod tap;

pub(crate) use inbox::LateProducer;
pub use receiver::{Latest, Receiver};
pub use sender::Sender;
use serde::Serialize;
pub use tap::{Probe, Tap};

use crate::TaskId;

/// What can travel between tasks. `Copy` means that dropping one frees nothing; the serialised form
/// enters the run's [`Digest`](crate::Digest).
pub trait Message: Copy + Send + Serialize + 'static {}

impl<T: Copy + Send + Serialize + 'static> Message for T {}

/// The size of the ring between a sender and one receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ring {
    /// The task that sends.
    pub producer: TaskId,
    /// The task that receives.
    pub consumer: TaskId,
    /// The most messages that can wait in it while no deadline is missed. A [`Latest`] needs one.
    pub needed: usize,
    /// How many it holds. The rest is for a consumer that stalls, for up to 100 ms.
    pub capacity: usize,
}

impl Ring {
    /// What is left of it once its receiver has become a [`Latest`].
    pub(crate) fn for_latest(self) -> Self {
        Self { needed: 1, capacity: mailbox::PLACES, ..self }
    }
}
