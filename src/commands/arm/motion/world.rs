//! A world with nothing in it but the arm, and its ceiling if it has one.

use std::time::Duration;

use hotstick_executive::{Job, Task};
use hotstick_motion::{BodyPair, Checker, Joints};
use hotstick_runtime::{Result, Simulation};
use hotstick_sim::drives::{Drives, Truth};
use hotstick_sim::faults::Schedule;
use hotstick_sim::missions::Rig;
use serde::Serialize;

use super::super::model::{Model, checker};

/// `built_in` is the URDF of the profile's mission.
pub(in super::super) fn world(
    simulation: &mut Simulation,
    built_in: &str,
    ceiling_m: Option<f64>,
) -> Result<()> {
    let model = Model::new(simulation.profile(), built_in, ceiling_m)?;
    let machine = simulation.machine(built_in)?;
    let mut start = model.start.to_vec();
    start.resize(model.common.arm.nodes.len(), 0.0);
    let bus = simulation.drives(machine.chain(), &start)?;
    let drives = Drives::of(&machine, &bus.config, bus.port);
    let (checker, dof) = (checker(machine.chain(), model.ceiling, 0.0).ok(), model.chain.dof());
    simulation.install(|faults| {
        Ok(BareArm {
            drives,
            faults,
            checker,
            dof,
            judged: None,
            contacts: 0,
            first_contact: None,
            least_gap_m: f64::INFINITY,
        })
    })
}

struct BareArm {
    drives: Drives,
    faults: Schedule,
    checker: Option<Checker>,
    dof: usize,
    /// The last posture, and whether anything touched in it.
    judged: Option<(Joints, bool)>,
    contacts: u32,
    first_contact: Option<BodyPair>,
    least_gap_m: f64,
}

#[derive(Serialize)]
struct Verdict {
    joints: Joints,
}

impl BareArm {
    fn joints(&self) -> Joints {
        let drives = self.drives.positions();
        Joints::from_fn(self.dof, |joint| drives[joint])
    }

    /// A contact that was there from the start is none of the run's.
    fn judge(&mut self) {
        let joints = self.joints();
        let has_moved = self.judged.is_none_or(|(last, _)| last != joints);
        let Some(checker) = self.checker.as_ref().filter(|_| has_moved) else { return };
        let gap_m = checker.least_gap(&joints, f64::INFINITY).unwrap_or(f64::INFINITY);
        let touching =
            checker.scene_contact(&joints).or_else(|| checker.own_contact(&checker.chain().place(&joints)));
        if touching.is_some() && self.judged.is_some_and(|(_, touched)| !touched) {
            (self.contacts, self.first_contact) = (self.contacts + 1, self.first_contact.or(touching));
        }
        (self.judged, self.least_gap_m) = (Some((joints, touching.is_some())), self.least_gap_m.min(gap_m));
    }
}

impl Task for BareArm {
    fn step(&mut self, job: &mut Job) {
        self.drives.step(job);
        self.judge();
        while let Some(fault) = self.faults.next_due(job, job.deadline()) {
            self.drives.inject(&fault);
        }
    }
}

impl Rig for BareArm {
    type Verdict = Verdict;

    fn truth(&self) -> Truth<Verdict> {
        let min_clearance_mm = Some(1e3 * self.least_gap_m).filter(|gap| gap.is_finite());
        let truth = self.drives.truth(&self.faults, Verdict { joints: self.joints() });
        Truth { contacts: self.contacts, min_clearance_mm, ..truth }
    }

    fn first_contact(&self) -> Option<BodyPair> {
        self.first_contact
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }

    fn run_on(&mut self, step: Duration) {
        self.drives.run_on(step);
        self.judge();
    }
}
