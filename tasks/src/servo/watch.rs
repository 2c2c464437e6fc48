//! Noticing that a task has stopped.

use std::time::Duration;

use hotstick_executive::{Job, Message, Receiver};

use crate::fault::{Fault, Role};

/// Takes any channel on which a task sends in every job as that task's pulse.
pub struct Watch {
    role: Role,
    limit: Duration,
    age: Box<dyn FnMut(&mut Job) -> Duration + Send>,
}

impl Watch {
    /// A silence of `limit` is a fault.
    pub fn new<T: Message>(role: Role, limit: Duration, pulse: Receiver<T>) -> Self {
        let mut pulse = pulse.latest();
        Self { role, limit, age: Box::new(move |job| pulse.age(job)) }
    }

    pub(super) fn check(&mut self, job: &mut Job) -> Result<(), Fault> {
        if (self.age)(job) < self.limit { Ok(()) } else { Err(Fault::TaskSilent(self.role)) }
    }
}
