//! From stamps, which may jump either way, to time that only runs forward.

use std::time::Duration;

use crate::stamp::NS_PER_S;

/// A stream that steps back by more than this has had its clock set.
pub(crate) const CLOCK_SET_NS: u64 = NS_PER_S as u64;

#[derive(Default)]
pub(crate) struct Timeline {
    /// The stamp up to which time has run.
    latest: Option<i64>,
    by_stream: Vec<Option<i64>>,
}

/// What one message did to a [`Timeline`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Step {
    /// The time since the message before. A message that comes late takes none.
    pub(crate) forward: Duration,
    /// Whether it is stamped earlier than the one before it on its own stream.
    pub(crate) is_backward: bool,
}

impl Timeline {
    pub(crate) fn step(&mut self, stream: usize, stamp: Option<i64>) -> Step {
        let Some(stamp) = stamp else { return Step::default() };
        if self.by_stream.len() <= stream {
            self.by_stream.resize(stream + 1, None);
        }
        let back = self.by_stream[stream].replace(stamp).filter(|&before| before > stamp);
        let latest = match (self.latest, back) {
            (_, Some(before)) if before.abs_diff(stamp) > CLOCK_SET_NS => stamp,
            (latest, _) => latest.unwrap_or(stamp),
        };
        self.latest = Some(latest.max(stamp));
        Step {
            forward: Duration::from_nanos(stamp.max(latest).abs_diff(latest)),
            is_backward: back.is_some(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn forward_ms(messages: &[(usize, i64)]) -> Vec<u128> {
        let mut timeline = Timeline::default();
        messages
            .iter()
            .map(|&(stream, ms)| timeline.step(stream, Some(ms * 1_000_000)).forward.as_millis())
            .collect()
    }

    #[test]
    fn jitter_adds_no_time() {
        assert_eq!(forward_ms(&[(0, 10), (0, 30), (0, 20), (0, 40)]), [0, 20, 0, 10]);
    }

    #[test]
    fn time_runs_on_after_the_clock_is_set_back() {
        assert_eq!(forward_ms(&[(0, 9000), (0, 9010), (0, 20), (0, 50)]), [0, 10, 0, 30]);
    }

    #[test]
    fn a_stream_that_lags_is_no_setting_of_the_clock() {
        assert_eq!(forward_ms(&[(0, 9000), (1, 10), (0, 9010), (1, 20)]), [0, 0, 10, 0]);
    }
}
