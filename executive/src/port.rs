//! A task's connection to a device, which is real or another task.

use serde::de::DeserializeOwned;

use crate::{Job, Message, Receiver, Sender, Slot, Time};

/// Something outside the executive. Neither call may block or allocate.
///
/// A write has no result: a device reports its faults among the things that it reads. So the reads
/// are all that a [`Journal`](crate::Journal) has to keep.
pub trait Device<Out, In>: Send {
    /// Hands `message` to the device.
    fn write(&mut self, message: Out);
    /// The next thing that has arrived, if any.
    fn read(&mut self) -> Option<In>;
}

/// A two-way link that writes `Out` and reads `In`. Its task cannot tell what is at the far end.
pub struct Port<Out, In>(Link<Out, In>);

#[expect(clippy::large_enum_variant, reason = "a task has a few ports, and they never move")]
enum Link<Out, In> {
    Wire(Sender<Out>, Receiver<In>),
    Device(Box<dyn Device<Out, In>>),
    Unplugged,
}

impl<Out: Message, In: Message + DeserializeOwned> Port<Out, In> {
    /// A port to a real device.
    pub fn device(device: impl Device<Out, In> + 'static) -> Self {
        Self(Link::Device(Box::new(device)))
    }

    /// A port that stands for a real device in a replay: it reads the journal and writes nowhere.
    pub fn unplugged() -> Self {
        Self(Link::Unplugged)
    }

    /// Both ends of a wire between two tasks, each of which writes at most so many messages per job.
    pub fn wire(
        (near, near_per_job): (&Slot, usize),
        (far, far_per_job): (&Slot, usize),
    ) -> (Self, Port<In, Out>) {
        let (near_sender, far_receiver) = near.channel_to(far, near_per_job);
        let (far_sender, near_receiver) = far.channel_to(near, far_per_job);
        (Self(Link::Wire(near_sender, near_receiver)), Port(Link::Wire(far_sender, far_receiver)))
    }

    /// Writes to a device at once, or to a wire at the job's deadline.
    pub fn write(&mut self, job: &mut Job, message: Out) {
        match &mut self.0 {
            Link::Wire(sender, _) => sender.send(job, message),
            Link::Device(device) => {
                job.ledger.digest.add(&message);
                // A replay must never move a machine.
                if job.ledger.script.is_none() {
                    device.write(message);
                }
            }
            Link::Unplugged => job.ledger.digest.add(&message),
        }
    }

    /// The next thing that has arrived. A real device can always have more, so bound the loop.
    pub fn read(&mut self, job: &mut Job) -> Option<In> {
        self.read_timed(job).map(|(_, message)| message)
    }

    /// Like [`read`](Self::read), with when it came over a wire. From a device it has come just now.
    pub fn read_timed(&mut self, job: &mut Job) -> Option<(Time, In)> {
        let message = match &mut self.0 {
            Link::Wire(_, receiver) => return receiver.recv_timed(job),
            Link::Device(device) => job.outside(|| device.read()),
            Link::Unplugged => job.outside(|| None),
        };
        message.map(|message| (job.now(), message))
    }
}
