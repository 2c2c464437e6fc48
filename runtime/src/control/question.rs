//! A step that waits for the operator, who may be at the terminal or on the socket.

use std::sync::{Arc, Mutex};

use hotstick_tasks::operator::Operator;

use super::lock;

/// The open question, in words. Its clones are one value.
#[derive(Clone, Default)]
pub(crate) struct Question(Arc<Mutex<Option<String>>>);

impl Question {
    pub(crate) fn set(&self, text: Option<String>) {
        *lock(&self.0) = text;
    }

    pub(super) fn text(&self) -> Option<String> {
        lock(&self.0).clone()
    }

    /// Whether there was one. A second yes must not be kept for a step that nobody has seen.
    pub(crate) fn confirm(&self, operator: &Operator) -> bool {
        lock(&self.0).take().inspect(|_| operator.confirm()).is_some()
    }
}
