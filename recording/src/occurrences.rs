//! Counting something that a warning will name once.

use crate::error::{ErrorKind, Result};
use crate::{Message, Value};

#[derive(Clone, Debug, Default)]
pub(crate) struct Occurrences {
    count: u64,
    first: Option<String>,
}

impl Occurrences {
    /// Only the first is put into words.
    pub(crate) fn note(&mut self, describe: impl FnOnce() -> String) {
        self.count += 1;
        self.first.get_or_insert_with(describe);
    }

    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    pub(crate) fn first(&self) -> Option<&str> {
        self.first.as_deref()
    }

    /// The values of a message, or `None` for one that cannot be read, which is counted. Past a limit it is an error.
    pub(crate) fn decode_or_note<'a>(&mut self, message: &Message<'a>) -> Result<Option<Value<'a>>> {
        match message.decode() {
            Err(error) if error.kind() != ErrorKind::PastLimit => {
                self.note(|| error.to_string());
                Ok(None)
            }
            value => value.map(Some),
        }
    }

    /// The warning, where these are errors about messages.
    pub(crate) fn unreadable_messages(&self) -> Option<String> {
        self.first().map(|error| format!("{error}; messages left out as unreadable: {}", self.count))
    }
}
