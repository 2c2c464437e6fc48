//! The task of a rig, whose world is watched for a while after the run has ended.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use hotstick_executive::{Job, Task};
use hotstick_sim::missions::Rig;

/// Long enough for a swinging wire to come back, or a joint to fall.
const WATCH: Duration = Duration::from_secs(2);
const STEP: Duration = Duration::from_millis(5);

/// The watch needs no controller, so it is simulated when the rig is first looked at, and takes no wall-clock time.
pub(crate) struct Watched<R> {
    running: Cell<Option<R>>,
    finished: OnceCell<Finished<R>>,
    watch: fn(R) -> Finished<R>,
    /// Ends a run that has no other task.
    interrupted: Option<Arc<AtomicBool>>,
}

pub(crate) struct Finished<R> {
    pub(crate) rig: R,
    /// Whether everything was at rest when the run ended, and stayed so.
    pub(super) stayed_at_rest: bool,
}

impl<R: Rig> Watched<R> {
    pub(super) fn new(rig: R, interrupted: Option<Arc<AtomicBool>>) -> Self {
        let watch = |mut rig: R| {
            let mut stayed_at_rest = rig.truth().at_rest;
            for _ in 0..WATCH.as_millis() / STEP.as_millis() {
                rig.run_on(STEP);
                stayed_at_rest &= rig.truth().at_rest;
            }
            Finished { rig, stayed_at_rest }
        };
        Self { running: Cell::new(Some(rig)), finished: OnceCell::new(), watch, interrupted }
    }
}

impl<R> Watched<R> {
    pub(crate) fn finished(&self) -> &Finished<R> {
        self.finished.get_or_init(|| (self.watch)(self.running.take().expect("only this takes it")))
    }
}

impl<R: Task> Task for Watched<R> {
    fn step(&mut self, job: &mut Job) {
        if let Some(rig) = self.running.get_mut() {
            rig.step(job);
        }
        if self.interrupted.as_ref().is_some_and(|flag| job.outside(|| flag.load(Ordering::Relaxed))) {
            job.end_run();
        }
    }
}
