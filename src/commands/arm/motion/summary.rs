//! Where the joints ended, and how well they followed.

use std::fmt;

use hotstick_motion::Joints;
use hotstick_runtime::Conclusion;
use serde::Serialize;

use super::super::model::Joint;

#[derive(Serialize)]
pub(in super::super) struct Summary {
    #[serde(skip)]
    joints: Vec<Joint>,
    /// As last measured.
    #[serde(skip)]
    positions: Option<Joints>,
    joint_names: Vec<String>,
    /// How long the last motion takes at full speed.
    planned_s: f64,
    /// Of each joint in that motion, with its drive's lag.
    following_error_max: Joints,
    following_error_rms: Joints,
    #[serde(skip)]
    samples: u32,
}

impl Summary {
    pub(super) fn new(joints: Vec<Joint>) -> Self {
        let zeros = Joints::zeros(joints.len());
        Self {
            joint_names: joints.iter().map(|joint| joint.name.clone()).collect(),
            joints,
            positions: None,
            planned_s: 0.0,
            following_error_max: zeros,
            following_error_rms: zeros,
            samples: 0,
        }
    }

    /// Where a joint was last measured, in words.
    pub(in super::super) fn place_of(&self, index: usize) -> String {
        let joint = &self.joints[index];
        format!(
            "`{}` is at {}",
            joint.name,
            joint.unit.show(self.positions.map_or(f64::NAN, |all| all[index]))
        )
    }

    pub(super) fn measure(&mut self, drives: &[f64]) {
        self.positions = Joints::from_slice(&drives[..self.joints.len()]);
    }

    pub(super) fn begin_motion(&mut self, planned_s: f64) {
        let zeros = Joints::zeros(self.joints.len());
        (self.planned_s, self.following_error_max, self.following_error_rms, self.samples) =
            (planned_s, zeros, zeros, 0);
    }

    pub(super) fn add_following_error(&mut self, error: &Joints) {
        self.samples = self.samples.saturating_add(1);
        let weight = f64::from(self.samples).recip();
        self.following_error_max =
            self.following_error_max.zip_map(error, |most, error| most.max(error.abs()));
        self.following_error_rms = self
            .following_error_rms
            .zip_map(error, |rms, error| (rms * rms * (1.0 - weight) + error * error * weight).sqrt());
    }

    pub(super) fn add_to(&self, end: &mut Conclusion) {
        end.add("joints", self.positions);
        if self.positions.is_some() {
            end.found(self);
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.joint_names.iter().map(|name| name.chars().count()).fold(5, usize::max);
        writeln!(f, "{:width$}  {:>24}  following error: largest      rms", "joint", "position")?;
        for (index, (Joint { name, unit, .. }, position)) in
            self.joints.iter().zip(self.positions.iter().flat_map(|all| all.iter())).enumerate()
        {
            let (largest, rms) = (self.following_error_max[index], self.following_error_rms[index]);
            writeln!(
                f,
                "{name:width$}  {:>24}  {largest:24.5}{rms:9.5} {}",
                unit.show(*position),
                unit.symbol()
            )?;
        }
        Ok(())
    }
}
