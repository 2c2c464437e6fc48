//! The legs of a run and their routes: which are planned, which are driven, and what the operator is shown.

use std::fmt::Write;

use hotstick_motion::{Joints, Pose, Trajectory};
use hotstick_rt_config::missions::live_line::{Operation, Work};

use super::leg::{Leg, Station};
use super::operate::State;
use super::{Question, Route, Situation};
use crate::missions::{Briefing, State as _};

/// One leg of a job that is yet to be approved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlannedLeg {
    /// The name of the state in which it is driven.
    pub state: &'static str,
    /// How things stand meanwhile.
    pub situation: Situation,
    /// Straight out, across, and straight in.
    pub parts: [Trajectory; 3],
    /// Where it goes, how long it takes, and how near it comes to what.
    pub briefing: Briefing,
    /// What is done at its end.
    pub operation: Option<Operation>,
}

pub(super) struct Itinerary {
    legs: Vec<Leg>,
    /// Of as many legs as have been planned.
    routes: Vec<(Question, Route)>,
    /// The leg that is being driven, whose operation is running, or that is next.
    present: usize,
}

impl Itinerary {
    pub(super) fn new(work: &Work) -> Self {
        Self { legs: Leg::all(work), routes: Vec::new(), present: 0 }
    }

    pub(super) fn leg(&self) -> Leg {
        self.legs[self.present]
    }

    /// Of the present leg, once it is planned.
    pub(super) fn route(&self) -> Option<&(Question, Route)> {
        self.routes.get(self.present)
    }

    /// The last leg leads to rest, and nothing follows it.
    pub(super) fn advance(&mut self) {
        self.present = (self.present + 1).min(self.legs.len() - 1);
    }

    /// The state in which the present leg is driven.
    pub(super) fn state(&self) -> State {
        state_of(self.leg())
    }

    /// The first leg without a route. It begins where the one before ends, or else at `arm`.
    pub(super) fn next_question(&self, arm: Joints, cable: Pose) -> Option<Question> {
        let from = self.ahead().last().map_or(arm, |(_, route)| route.parts[2].end());
        let last_fetch = self.routes.iter().rfind(|(question, _)| state_of(question.leg) == State::Fetch);
        let docked = last_fetch.map_or(from, |(_, route)| route.parts[2].end());
        Some(Question { from, cable, docked, leg: *self.legs.get(self.routes.len())? })
    }

    pub(super) fn add(&mut self, question: Question, route: Route) {
        self.routes.push((question, route));
    }

    pub(super) fn is_planned(&self) -> bool {
        self.routes.len() == self.legs.len()
    }

    /// Drops the routes that have not been driven.
    pub(super) fn forget_routes(&mut self) {
        self.routes.truncate(self.present);
    }

    /// The routes of the present leg and of those after it.
    fn ahead(&self) -> &[(Question, Route)] {
        self.routes.get(self.present..).unwrap_or_default()
    }

    /// From 0 to 1, of the legs that are left.
    pub(super) fn share_planned(&self) -> f64 {
        self.ahead().len() as f64 / (self.legs.len() - self.present) as f64
    }

    pub(super) fn legs_planned(&self) -> u32 {
        self.ahead().len() as u32
    }

    pub(super) fn least_clearance_m(&self) -> f64 {
        least_clearance_m(&self.routes)
    }

    /// Of all that is left to do.
    pub(super) fn briefing(&self) -> Briefing {
        let (ahead, mut briefing) = (self.ahead(), Briefing::new());
        let operations = ahead.iter().filter_map(|(question, _)| question.leg.to.operation());
        let names = operations.map(Operation::name).collect::<Vec<_>>().join(", ");
        let seconds: f64 = ahead.iter().map(|(_, route)| route.duration_s()).sum();
        let (legs, millimetres) = (ahead.len(), 1e3 * least_clearance_m(ahead));
        let _ = write!(
            briefing,
            "The job is planned: {names}. Its {legs} legs take {seconds:.0} s, and keep {millimetres:.0} mm clear. One \
             answer approves them all."
        );
        briefing
    }

    pub(super) fn preview(&self) -> Vec<PlannedLeg> {
        let planned = |(question, route): &(Question, Route)| PlannedLeg {
            state: State::NAMES[state_of(question.leg).index()],
            situation: question.situation(),
            parts: route.parts,
            briefing: route.briefing,
            operation: question.leg.to.operation(),
        };
        self.ahead().iter().map(planned).collect()
    }
}

fn state_of(leg: Leg) -> State {
    match leg.to {
        Station::Rest => State::Park,
        Station::Slot(_) if leg.held.is_some() => State::Return,
        Station::Slot(_) => State::Fetch,
        Station::Work(_) => State::Carry,
    }
}

fn least_clearance_m(routes: &[(Question, Route)]) -> f64 {
    routes.iter().map(|(_, route)| route.clearance_m).fold(f64::MAX, f64::min)
}
