//! Keeps a failed run's way in for `recover`.

use std::marker::PhantomData;

use hotstick_tasks::missions::spacer::WayIn;

use crate::missions::state_file::{StateFile, StateFiles};

pub(in crate::missions) const WAY_IN: StateFiles<WayIn> =
    StateFiles { prefix: "way-in-", choice: "ways_in", purpose: "on a dead line", content: PhantomData };

pub(super) type WayInFile = StateFile<WayIn>;
