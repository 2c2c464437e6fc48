//! Which task is released next.

use crate::Time;

/// A tournament over the tasks' next releases. Unlike a heap it is updated without a branch that
/// depends on the times, which a processor would guess wrong half of the time.
pub(super) struct Agenda {
    /// The release in the high half and the task in the low, so that ties go to the first declared. The
    /// tasks are the second half, and entry `n` is the earlier of `2n` and `2n + 1`.
    tree: Vec<u128>,
}

impl Agenda {
    const DONE: u128 = u128::MAX;

    /// With no release for any of the tasks.
    pub(super) fn new(tasks: usize) -> Self {
        Self { tree: vec![Self::DONE; 2 * tasks.next_power_of_two()] }
    }

    #[inline]
    pub(super) fn set(&mut self, task: usize, release: Option<Time>) {
        let mut entry = release.map_or(Self::DONE, |time| u128::from(time.as_nanos()) << 64 | task as u128);
        let mut place = self.tree.len() / 2 + task;
        while place > 1 {
            self.tree[place] = entry;
            entry = entry.min(self.tree[place ^ 1]);
            place /= 2;
        }
        self.tree[1] = entry;
    }

    #[inline]
    pub(super) fn first(&self) -> Option<usize> {
        (self.tree[1] != Self::DONE).then_some(self.tree[1] as usize)
    }
}
