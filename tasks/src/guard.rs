//! Guards: what must hold all through a state, checked on a real-time thread in every cycle.
//!
//! A mission with an arm lists them in [`Guide::guards`](crate::servo::Guide::guards), and `servo` checks them. Any
//! other real-time task may have a table of its own, as [`Guards`].
//!
//! A state's guards hold from the first cycle that sees the state, which is before its first command and before the
//! operator confirms it. So a state machine enters a state only once that state's guards hold.

use std::sync::{Arc, OnceLock};

use hotstick_executive::{Job, Latest, Probe, Sender, Time};
use hotstick_motion::BodyPair;

use crate::arm::StopRequest;
use crate::fault::Fault;
use crate::missions::State;

/// A named condition on a task's `Subject`, and on whatever else it knows of the `Cycle`.
///
/// ```
/// use hotstick_tasks::fault::Fault;
/// use hotstick_tasks::guard::{Guard, check};
/// use hotstick_tasks::missions::State;
///
/// hotstick_tasks::states! {
///     enum Hoist { Tension = "tension", Lift = "lift" }
/// }
///
/// #[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize, thiserror::Error)]
/// #[error("the rope is slack")]
/// struct Slack;
///
/// struct Rope {
///     load_n: f64,
/// }
///
/// let is_taut = |rope: &Rope, _: &()| if rope.load_n > 5.0 { Ok(()) } else { Err(Fault::custom(Slack)) };
/// let guards = [Guard::new("rope taut", is_taut).during(&[Hoist::Lift])];
///
/// let slack = Rope { load_n: 0.0 };
/// assert!(check(&guards, Hoist::Tension.index(), &slack, &()).is_ok());
/// assert_eq!(check(&guards, Hoist::Lift.index(), &slack, &()).unwrap_err().guard, "rope taut");
/// ```
pub struct Guard<Subject, Cycle = ()> {
    name: &'static str,
    holds: fn(&Subject, &Cycle) -> Result<(), Fault>,
    /// By index; `None` is all of them.
    states: Option<Vec<usize>>,
    measure: fn(&Subject, &Cycle) -> Option<Reading>,
    unit: &'static str,
}

impl<Subject, Cycle> Guard<Subject, Cycle> {
    /// A guard of every state. `holds` runs in real time, and its error is the cause of the stop.
    pub fn new(name: &'static str, holds: fn(&Subject, &Cycle) -> Result<(), Fault>) -> Self {
        Self { name, holds, states: None, measure: |_, _| None, unit: "" }
    }

    /// Lets a recording show how near it is to its limit. `measure` runs in real time, and only in a recorded run.
    pub fn measured(self, unit: &'static str, measure: fn(&Subject, &Cycle) -> Option<Reading>) -> Self {
        Self { measure, unit, ..self }
    }

    /// Only in these states.
    pub fn during<S: State>(self, states: &[S]) -> Self {
        Self { states: Some(states.iter().map(|state| state.index()).collect()), ..self }
    }

    /// In all states but these.
    pub fn except<S: State>(self, states: &[S]) -> Self {
        self.during(&S::ALL.iter().copied().filter(|state| !states.contains(state)).collect::<Vec<_>>())
    }
}

/// The signal that a guard watches, beside its limit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The signal.
    pub value: f64,
    /// What it must not pass.
    pub limit: f64,
    /// How far it is from doing so; below zero if it has.
    pub margin: f64,
}

impl Reading {
    /// Of a signal that must not exceed `limit`.
    pub fn at_most(value: f64, limit: f64) -> Self {
        Self { value, limit, margin: limit - value }
    }

    /// Of a signal that must not fall below `limit`.
    pub fn at_least(value: f64, limit: f64) -> Self {
        Self { value, limit, margin: value - limit }
    }
}

/// One check of a guard, for a recording.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Checked {
    /// Its name.
    pub guard: &'static str,
    /// What it found.
    pub holds: bool,
    /// If it is [measured](Guard::measured).
    pub reading: Option<Reading>,
    /// Of the reading.
    pub unit: &'static str,
}

/// A guard that did not hold.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// Its name.
    pub guard: &'static str,
    /// What it found.
    pub fault: Fault,
}

/// Where one task notes the first of its guards that is broken, for the run's result.
#[derive(Clone, Debug, Default)]
pub struct FirstViolation(Arc<OnceLock<(Violation, Option<BodyPair>)>>);

impl FirstViolation {
    pub(crate) fn note(&self, violation: Violation) -> Fault {
        self.note_between(violation, None)
    }

    /// Only one task writes, so this never waits.
    pub(crate) fn note_between(&self, violation: Violation, bodies: Option<BodyPair>) -> Fault {
        self.0.get_or_init(|| (violation, bodies));
        violation.fault
    }

    /// `None` while all have held.
    pub fn get(&self) -> Option<Violation> {
        self.0.get().map(|(violation, _)| *violation)
    }

    /// The two that were too near, if the guard was `separation`.
    pub fn bodies(&self) -> Option<BodyPair> {
        self.0.get().and_then(|(_, bodies)| *bodies)
    }
}

/// The guards of a task other than `servo`. The runtime's `Graph::guards` makes them.
pub struct Guards<Subject> {
    table: Vec<Guard<Subject>>,
    stage: Latest<(u8, Time)>,
    stop: Sender<StopRequest>,
    first: FirstViolation,
    probe: Probe<Checked>,
}

impl<Subject> Guards<Subject> {
    /// `stage` comes from the [sequencer](crate::missions::Links::stage), and `stop` leads to the hub of the stop.
    pub fn new(table: Vec<Guard<Subject>>, stage: Latest<(u8, Time)>, stop: Sender<StopRequest>) -> Self {
        Self { table, stage, stop, first: FirstViolation::default(), probe: Probe::default() }
    }

    /// Shows `probe` each check.
    pub fn probed(self, probe: Probe<Checked>) -> Self {
        Self { probe, ..self }
    }

    /// Stays up to date.
    pub fn first_violation(&self) -> FirstViolation {
        self.first.clone()
    }

    /// Call it in every job, before the task acts. Once a guard of the present state is broken, it asks for the
    /// safe stop and gives `false`, for good. *Real-time*.
    pub fn hold(&mut self, job: &mut Job, subject: &Subject) -> bool {
        let state = self.stage.get(job).map_or(0, |(state, _)| usize::from(state));
        let check = || check_probed(&self.table, state, subject, &(), job, &mut self.probe).err();
        let Some(violation) = self.first.get().or_else(check) else {
            return true;
        };
        self.stop.send(job, StopRequest::Fault(self.first.note(violation)));
        false
    }
}

/// Checks those of `guards` that belong to the state with this index, in their order. *Real-time*.
pub fn check<Subject, Cycle>(
    guards: &[Guard<Subject, Cycle>],
    state: usize,
    subject: &Subject,
    cycle: &Cycle,
) -> Result<(), Violation> {
    check_each(guards, state, subject, cycle, |_, _| {})
}

/// The same, with a note of each check.
pub(crate) fn check_probed<Subject, Cycle>(
    guards: &[Guard<Subject, Cycle>],
    state: usize,
    subject: &Subject,
    cycle: &Cycle,
    job: &Job,
    probe: &mut Probe<Checked>,
) -> Result<(), Violation> {
    check_each(guards, state, subject, cycle, |&Guard { name, measure, unit, .. }, holds| {
        probe.note(job, || Checked { guard: name, holds, reading: measure(subject, cycle), unit });
    })
}

fn check_each<Subject, Cycle>(
    guards: &[Guard<Subject, Cycle>],
    state: usize,
    subject: &Subject,
    cycle: &Cycle,
    mut checked: impl FnMut(&Guard<Subject, Cycle>, bool),
) -> Result<(), Violation> {
    guards
        .iter()
        .filter(|guard| guard.states.as_ref().is_none_or(|states| states.contains(&state)))
        .try_for_each(|guard| {
            let found = (guard.holds)(subject, cycle);
            checked(guard, found.is_ok());
            found.map_err(|fault| Violation { guard: guard.name, fault })
        })
}
