//! Searches until the answer stands still. Noise can make a wrong place fit once, but seldom for long.

use nalgebra::Vector3;

use super::search::{Found, Section};
use super::views::Views;
use crate::signal::{Axes, Channel};
use crate::{Conductors, Estimate, NoFix};

/// How long the search must keep to one place.
const CONFIRM_S: f64 = 0.15;
/// A track this sharp has told a pair from a single conductor by itself.
const RESOLVED_M: f64 = 0.01;

/// See the module.
pub(crate) struct Scout {
    views: Views,
    /// The place that the search has kept to, and since when.
    candidate: Option<(Found, f64)>,
    /// Whether the next search leaves out the sensors that may have a dead axis.
    wary: bool,
    /// Whether the latest find is known to be a pair, which from afar looks like a single conductor.
    pair_shown: bool,
    /// The conductors' latest direction. A search keeps its sense, so that they never swap sides.
    pub(crate) direction: Option<Vector3<f64>>,
}

impl Scout {
    pub(crate) fn new() -> Self {
        Self { views: Views::default(), candidate: None, wary: true, pair_shown: false, direction: None }
    }

    pub(crate) fn record(&mut self, channel: &Channel) {
        self.views.record(channel);
    }

    /// Forgets the field, which has gone.
    pub(crate) fn forget(&mut self) {
        *self = Self { direction: self.direction, pair_shown: self.pair_shown, ..Self::new() };
    }

    fn section(&self, axes: &Axes) -> Option<Section> {
        let views = self.views.of(|sensor| !(self.wary && axes.doubtful(sensor).contains(&true)));
        Section::through(&views, &self.direction.unwrap_or(Vector3::x()))
    }

    /// Whether the track that gave `estimate` is known to have as many conductors as stated.
    pub(crate) fn confirms(&mut self, estimate: &Estimate, conductors: Conductors, axes: &Axes) -> bool {
        self.pair_shown = self.pair_shown
            || conductors == Conductors::One
            || estimate.sigma_m < RESOLVED_M
            || self.section(axes).is_some_and(|section| section.shows_pair(conductors, &estimate.point));
        self.pair_shown
    }

    pub(crate) fn search(&mut self, conductors: Conductors, axes: &Axes, time: f64) -> Result<Found, NoFix> {
        self.pair_shown = false;
        let section = self.section(axes);
        self.direction = section.as_ref().map(Section::direction).or(self.direction);
        let found = section.ok_or(NoFix::Acquiring).and_then(|section| section.search(conductors));
        let candidate = self.candidate.take();
        let found = found.inspect_err(|reason| {
            // Such an axis may be dead or just square to the field, so both are tried in turn.
            self.wary = !self.wary;
            if *reason == NoFix::Unexplained {
                self.views.age();
            }
        })?;
        match candidate.filter(|(earlier, _)| earlier.agrees_with(&found)) {
            Some((_, since)) if time - since > CONFIRM_S => return Ok(found),
            earlier => self.candidate = earlier.or(Some((found, time))),
        }
        Err(NoFix::Acquiring)
    }
}
