//! A mission's end of the channels to and from `servo`.

use hotstick_executive::{Job, Latest, Message, Sender};

use super::{Command, ServoState};

/// Commands `servo`, and hides its answers to earlier commands.
pub struct Remote<Goal> {
    commands: Sender<Command<Goal>>,
    states: Latest<ServoState>,
    newest: Option<ServoState>,
    sent: u32,
}

impl<Goal: Message> Remote<Goal> {
    /// Each job of the mission sends at most one command.
    pub fn new(commands: Sender<Command<Goal>>, states: Latest<ServoState>) -> Self {
        Self { commands, states, newest: None, sent: 0 }
    }

    /// Call it in every job.
    pub(crate) fn listen(&mut self, job: &mut Job) {
        self.newest = self.states.get(job);
    }

    pub(crate) fn command(&mut self, job: &mut Job, command: Command<Goal>) {
        self.commands.send(job, command);
        self.sent += 1;
    }

    /// The servo's state, once the arm is ready and it has taken the last command.
    pub(crate) fn state(&self) -> Option<ServoState> {
        self.newest.filter(|state| state.commands == self.sent)
    }
}
