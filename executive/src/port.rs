//! A task's connection to a device, which is real or another task.

use std::any::type_name;
use std::cell::Cell;

use serde::de::DeserializeOwned;

use crate::{Job, Message, Probe, Receiver, Sender, Slot, Time};

/// Keeps the numbers of devices apart from those of channels.
const FIRST_DEVICE: u64 = 1 << 32;

thread_local! {
    /// A port to a device is made without a slot, so only the order of making tells one from another.
    static NEXT_DEVICE: Cell<u64> = const { Cell::new(FIRST_DEVICE) };
}

pub(crate) fn restart_numbering() {
    NEXT_DEVICE.set(FIRST_DEVICE);
}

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
///
/// The digest tells devices apart by the order in which their ports were made, since the last task was
/// installed. So make them in the same order for a run and for its replay.
pub struct Port<Out, In> {
    link: Link<Out, In>,
    traffic: Probe<Traffic<Out, In>>,
}

/// One message through a [`Port`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Traffic<Out, In> {
    /// The task wrote it.
    Written(Out),
    /// The task read it.
    Read(In),
}

#[expect(clippy::large_enum_variant, reason = "a task has a few ports, and they never move")]
enum Link<Out, In> {
    Wire(Sender<Out>, Receiver<In>),
    Device { number: u64, device: Option<Box<dyn Device<Out, In>>> },
}

impl<Out: Message, In: Message + DeserializeOwned> Port<Out, In> {
    /// A port to a real device.
    pub fn device(device: impl Device<Out, In> + 'static) -> Self {
        Self::numbered(Some(Box::new(device)))
    }

    /// A port that stands for a real device in a replay: it reads the journal and writes nowhere.
    pub fn unplugged() -> Self {
        Self::numbered(None)
    }

    fn numbered(device: Option<Box<dyn Device<Out, In>>>) -> Self {
        Self::over(Link::Device { number: NEXT_DEVICE.replace(NEXT_DEVICE.get() + 1), device })
    }

    fn over(link: Link<Out, In>) -> Self {
        Self { link, traffic: Probe::default() }
    }

    /// Notes on `traffic` all that its task writes and reads.
    pub fn probed(self, traffic: Probe<Traffic<Out, In>>) -> Self {
        Self { traffic, ..self }
    }

    /// Both ends of a wire between two tasks, each of which writes at most so many messages per job.
    pub fn wire(
        (near, near_per_job): (&Slot, usize),
        (far, far_per_job): (&Slot, usize),
    ) -> (Self, Port<In, Out>) {
        let (near_sender, far_receiver) = near.channel_to(far, near_per_job);
        let (far_sender, near_receiver) = far.channel_to(near, far_per_job);
        let far = Port { link: Link::Wire(far_sender, far_receiver), traffic: Probe::default() };
        (Self::over(Link::Wire(near_sender, near_receiver)), far)
    }

    /// Writes to a device at once, or to a wire at the job's deadline.
    pub fn write(&mut self, job: &mut Job, message: Out) {
        self.traffic.note(job, || Traffic::Written(message));
        match &mut self.link {
            Link::Wire(sender, _) => sender.send(job, message),
            Link::Device { number, device } => {
                job.digest(*number, &message, type_name::<Out>());
                // A replay does not make this call: it must never move a machine.
                job.call_outside(|| device.as_mut().map(|device| device.write(message)));
            }
        }
    }

    /// The next thing that has arrived. A real device can always have more, so bound the loop.
    pub fn read(&mut self, job: &mut Job) -> Option<In> {
        self.read_timed(job).map(|(_, message)| message)
    }

    /// Like [`read`](Self::read), with when it came over a wire. From a device it has come just now.
    pub fn read_timed(&mut self, job: &mut Job) -> Option<(Time, In)> {
        let (time, message) = match &mut self.link {
            Link::Wire(_, receiver) => receiver.recv_timed(job)?,
            Link::Device { device, .. } => (job.now(), job.outside(|| device.as_mut()?.read())?),
        };
        self.traffic.note(job, || Traffic::Read(message));
        Some((time, message))
    }
}
