//! Real drives in a simulated world.

use std::time::Duration;

use hotstick_executive::{Job, Time};
use hotstick_motion::Joints;

/// A report is carried on at its speed for this long at most.
const LONGEST_GUESS: Duration = Duration::from_millis(75);

type Reports = Box<dyn FnMut(&mut Job) -> Option<(Time, Joints)> + Send>;

/// Where real drives are now, from their reports, which are always a little old.
pub struct Mirror {
    reports: Reports,
    newest: Option<(Time, Joints)>,
    velocity: Option<Joints>,
}

impl Mirror {
    /// `reports` gives the newest positions that there are, and when they were measured. It must not allocate.
    pub fn new(reports: impl FnMut(&mut Job) -> Option<(Time, Joints)> + Send + 'static) -> Self {
        Self { reports: Box::new(reports), newest: None, velocity: None }
    }

    pub(crate) fn listen(&mut self, job: &mut Job) {
        let Some((time, positions)) = (self.reports)(job) else { return };
        if let Some((before, then)) =
            self.newest.replace((time, positions)).filter(|(before, _)| *before < time)
        {
            self.velocity = Some((positions - then) / (time - before).as_secs_f64());
        }
    }

    /// `None` until the first report.
    pub(crate) fn positions(&self, now: Time) -> Option<Joints> {
        let (time, positions) = self.newest?;
        let ahead_s = (now - time).min(LONGEST_GUESS).as_secs_f64();
        Some(self.velocity.map_or(positions, |velocity| positions + velocity * ahead_s))
    }
}
