//! Sensor poses from a log's joint states.

use std::collections::{BTreeMap, VecDeque};

use hotstick_motion::{Chain, Joints};
use hotstick_recording::magnetic::Sensor;
use hotstick_rt_config::missions::spacer::{SpacerProfile, URDF};
use hotstick_rt_config::{Document, Profile};
use hotstick_runtime::arm::chain;
use nalgebra::Isometry3;

use super::Sample;
use crate::commands::log::warn;
use crate::missions::spacer::settings::mounting;

/// A pose is not interpolated between joint states that are further apart, nor waited for longer.
const LONGEST_STEP_NS: i64 = 250_000_000;
/// Enough for samples that reach the recorder seconds after the joint states of their time.
const KEPT_POSES: usize = 4096;
const MOST_WAITING: usize = 65_536;

#[derive(Clone)]
pub(super) struct Arm {
    chain: Chain,
    /// The stream of its measured joints.
    pub(super) stream: String,
    /// Each sensor's place in the tool frame.
    mounts: Vec<Option<Isometry3<f64>>>,
    /// The tool's latest poses, in order of time.
    poses: VecDeque<(i64, Isometry3<f64>)>,
    /// Samples for which the joint state after them has not come yet.
    waiting: VecDeque<Sample>,
}

impl Arm {
    /// `None` if the log's joints are not this arm's. `known_as` are the sensors' names in the profile.
    pub(super) fn new(
        document: &Document,
        profile: &Profile<SpacerProfile>,
        joints: &BTreeMap<String, Vec<String>>,
        sensors: &[Sensor],
        known_as: &[String],
    ) -> anyhow::Result<Option<Self>> {
        let chain = chain(document, &profile.common, URDF)?;
        let Some(stream) = measured_joints(&chain, joints)? else { return Ok(None) };
        // Without a pose, a field of unknown unit gives no fix.
        let mount = |(sensor, name): (&Sensor, &String)| {
            sensor.unit.and(profile.mission.sensors.get(name)).map(mounting)
        };
        let mounts = sensors.iter().zip(known_as).map(mount).collect();
        Ok(Some(Self { chain, stream, mounts, poses: VecDeque::new(), waiting: VecDeque::new() }))
    }

    pub(super) fn add_joints(&mut self, stamp: i64, positions: &[(String, f64)], ready: &mut Vec<Sample>) {
        let position = |joint: &String| positions.iter().find(|(name, at)| name == joint && at.is_finite());
        let q: Option<Vec<f64>> =
            self.chain.joint_names().iter().map(|joint| Some(position(joint)?.1)).collect();
        let Some(q) = q.and_then(|q| Joints::from_slice(&q)) else { return };
        while self.poses.pop_back_if(|&mut (later, _)| later >= stamp).is_some() {}
        if self.poses.len() == KEPT_POSES {
            self.poses.pop_front();
        }
        self.poses.push_back((stamp, self.chain.pose(&q)));
        self.pair(ready);
    }

    pub(super) fn add_sample(&mut self, sample: Sample, ready: &mut Vec<Sample>) {
        self.waiting.push_back(sample);
        self.pair(ready);
    }

    fn pair(&mut self, ready: &mut Vec<Sample>) {
        /// How long after a sample the joint state that follows it may reach the recorder.
        const PATIENCE_NS: u64 = 1_000_000_000;
        while let Some((&sample, newest)) = self.waiting.front().zip(self.waiting.back()) {
            let next = self.poses.partition_point(|&(stamp, _)| stamp < sample.stamp);
            let is_overdue =
                newest.stamp.abs_diff(sample.stamp) > PATIENCE_NS || self.waiting.len() > MOST_WAITING;
            if next == self.poses.len() && !is_overdue {
                return;
            }
            self.waiting.pop_front();
            ready.push(self.with_pose(sample, next).unwrap_or(sample));
        }
    }

    /// `next` is the first pose that is not before the sample.
    fn with_pose(&self, sample: Sample, next: usize) -> Option<Sample> {
        let &(known_at, after) = self.poses.get(next)?;
        let tool = if known_at == sample.stamp {
            after
        } else {
            let &(since, before) = self.poses.get(next.checked_sub(1)?)?;
            let step = Some(known_at.saturating_sub(since)).filter(|&step| step <= LONGEST_STEP_NS)?;
            before.try_lerp_slerp(&after, (sample.stamp - since) as f64 / step as f64, 0.0)?
        };
        Some(Sample { known_at, pose: Some(tool * self.mounts[usize::from(sample.sensor)]?), ..sample })
    }
}

/// The stream to take the joints from. A bag may have the commanded ones in the same type.
fn measured_joints(chain: &Chain, streams: &BTreeMap<String, Vec<String>>) -> anyhow::Result<Option<String>> {
    let has_all = |joints: &Vec<String>| chain.joint_names().iter().all(|joint| joints.contains(joint));
    let fitting: Vec<&String> =
        streams.iter().filter(|(_, joints)| has_all(joints)).map(|(name, _)| name).collect();
    let usual: Vec<&String> =
        fitting.iter().copied().filter(|name| name.rsplit('/').next() == Some("joint_states")).collect();
    match (&fitting[..], &usual[..]) {
        ([one], _) | (_, [one]) => Ok(Some((*one).clone())),
        ([], _) => {
            warn(format_args!(
                "no topic has the joints {}, so there are phasors but no fix; for another arm, set arm.urdf and arm.tip",
                chain.joint_names().join(", ")
            ));
            Ok(None)
        }
        _ => anyhow::bail!(
            "the arm's joints are on each of {fitting:?}; name the measured ones with --joint-states"
        ),
    }
}

#[cfg(test)]
mod tests {
    use hotstick_motion::Robot;

    use super::*;

    #[test]
    fn joint_states_are_preferred_with_or_without_a_slash() {
        let chain = Robot::from_urdf(URDF).unwrap().chain("base", "tool").unwrap();
        for usual in ["joint_states", "/joint_states", "/lwa4p/joint_states"] {
            let streams =
                [usual, "/target_joint_states"].map(|name| (name.into(), chain.joint_names().to_vec()));
            assert_eq!(measured_joints(&chain, &streams.into()).unwrap().as_deref(), Some(usual));
        }
    }
}
