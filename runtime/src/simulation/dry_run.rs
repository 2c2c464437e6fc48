//! A world that plays only some of a robot's devices, because the others are real or take no part.

use anyhow::ensure;
use hotstick_executive::Latest;
use hotstick_motion::Joints;
use hotstick_rt_config::Document;
use hotstick_sim::drives::Mirror;
use hotstick_tasks::arm::ArmState;

use super::Simulation;
use crate::Result;
use crate::graph::CAN_TABLE;

/// How much of a run the simulator can judge.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coverage {
    Whole,
    /// Contacts and rest, but not whether the mission's work was done.
    SafetyOnly,
    None,
}

/// Which part of the robot and of its mission the world stands for.
#[derive(Default)]
pub(super) struct Scope {
    /// What real drives report, until the world says what it does about them.
    real_drives: Option<Latest<ArmState>>,
    is_part_of_mission: bool,
    /// Something real acts on the robot that the world knows nothing of.
    is_blind: bool,
}

impl Scope {
    /// Whether the world's device for `table`, which no task is wired to, may run on unheard.
    pub(super) fn leaves_out(&mut self, document: &Document, table: &str) -> bool {
        let is_real = document.real_ports().any(|(real, _)| real == table);
        self.is_blind |= is_real && table != CAN_TABLE;
        is_real || self.is_part_of_mission
    }

    pub(super) fn coverage(&self, mission: &str) -> Result<Coverage> {
        ensure!(
            self.real_drives.is_none(),
            "the world of `{mission}` cannot follow real drives, so its sensors would mislead them; name every \
             port, or simulate `can.port` too"
        );
        Ok(match (self.is_blind, self.is_part_of_mission) {
            (true, _) => Coverage::None,
            (false, true) => Coverage::SafetyOnly,
            (false, false) => Coverage::Whole,
        })
    }
}

impl Simulation {
    pub(crate) fn add_real_drives(&mut self, state: Latest<ArmState>) {
        self.scope.real_drives = Some(state);
    }

    /// Whether the robot has a real device for `table`, in place of this world's.
    pub fn is_real(&self, table: &str) -> bool {
        !self.is_served() && self.document.real_ports().any(|(real, _)| real == table)
    }

    /// In a dry run on real drives, their first `count` positions, for
    /// [`Drives::mirror`](hotstick_sim::drives::Drives::mirror). Such a run is refused unless the world calls this
    /// or [`ignore_real_drives`](Self::ignore_real_drives).
    pub fn real_drives(&mut self, count: usize) -> Option<Mirror> {
        let mut state = self.scope.real_drives.take()?;
        Some(Mirror::new(move |job| {
            let feedback = state.get(job)?.feedback?;
            Some((feedback.time, Joints::from_fn(count, |drive| feedback.position[drive])))
        }))
    }

    /// For a world whose other devices say the same wherever the arm is. With real drives it gives no verdict.
    pub fn ignore_real_drives(&mut self) {
        self.scope.is_blind |= self.scope.real_drives.take().is_some();
    }

    /// For a run that uses a mission's world for something else. The ports that no task has stay unplugged, and
    /// the mission's work need not be done.
    pub fn for_part_of_mission(&mut self) {
        self.scope.is_part_of_mission = true;
    }
}
