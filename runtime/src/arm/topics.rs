//! What a recording shows of an arm's joints and drives.

use std::rc::Rc;

use hotstick_drivers::canopen::{AxisConfig, AxisDiagnostics};
use hotstick_executive::{Probe, Sender, Time};
use hotstick_motion::{Joints, Pose};
use hotstick_recording::record::{JointMotion, Publisher};
use hotstick_tasks::arm::{Axes, Feedback, Phase, Setpoint};
use hotstick_tasks::sync::DriveSample;
use serde::{Deserialize, Serialize};

use super::drawing::{BASE, Frames};
use super::{Arm, SYNC};
use crate::Graph;
use crate::graph::CAN_TABLE;
use crate::topics::{DRIVES, DRIVES_PHASE, DriveStatus, JOINT_COMMANDS, JOINT_STATES};

/// The step over which a linkage's speeds are taken.
const MOMENT_S: f64 = 1e-4;

/// The joints' positions, from those of their drives.
pub(super) type Linkage = Rc<dyn Fn(&Joints) -> Joints>;

/// How far all the drives are through the run, at each change.
#[derive(Serialize, Deserialize)]
struct DrivesPhase {
    phase: String,
    /// The cause of the stop in words, or empty.
    fault: String,
}

/// The arm's joints, and then the drives past them.
#[derive(Clone)]
struct JointLayout {
    names: Vec<String>,
    dof: usize,
    linkage: Option<Linkage>,
}

impl JointLayout {
    fn new(arm: &Arm) -> Self {
        let beyond_chain = arm.bus.axes.iter().skip(arm.chain.dof()).map(|axis| format!("node{}", axis.node));
        let names = arm.chain.joint_names().iter().cloned().chain(beyond_chain).collect();
        Self { names, dof: arm.chain.dof(), linkage: arm.linkage.clone() }
    }

    fn joints(&self, mut drives: Axes) -> Axes {
        if let Some(linkage) = &self.linkage {
            let joints = linkage(&Joints::from_fn(self.dof, |drive| drives[drive]));
            drives[..joints.len()].copy_from_slice(&joints);
        }
        drives
    }

    /// Gives the joints' positions.
    fn publish_measured(&self, out: &mut Publisher, feedback: &Feedback, drives: &[AxisDiagnostics]) -> Axes {
        let position = self.joints(feedback.position);
        let mut velocity: Axes = std::array::from_fn(|axis| drives[axis].feedback.velocity);
        if self.linkage.is_some() {
            let later =
                self.joints(std::array::from_fn(|axis| feedback.position[axis] + MOMENT_S * velocity[axis]));
            velocity = std::array::from_fn(|axis| (later[axis] - position[axis]) / MOMENT_S);
        }
        let effort: Axes = std::array::from_fn(|axis| share_of_rated_torque(&drives[axis]));
        let mut motion = JointMotion::default();
        (motion.position, motion.velocity, motion.effort) = (&position, &velocity, &effort);
        out.joint_motion(JOINT_STATES, feedback.time, &self.names, motion);
        position
    }
}

/// The commanded joints and each change of the drives' phase. The probe, for `sync`, adds all that is measured.
pub(super) fn record_drives(
    graph: &mut Graph,
    arm: &Arm,
    setpoints: &mut Sender<Setpoint>,
) -> Probe<DriveSample> {
    let (layout, mut phase) = (JointLayout::new(arm), None);
    graph.topics.add(&mut graph.stop.links().state, move |out, state| {
        if phase.replace(state.phase) != Some(state.phase) {
            let fault = state.fault.map(|fault| fault.to_string()).unwrap_or_default();
            out.typed(DRIVES_PHASE, &DrivesPhase { phase: phase_in_words(state.phase).to_owned(), fault });
        }
    });
    let commanded = layout.clone();
    graph.record_with(setpoints, move |out, setpoint| {
        out.joint_state(JOINT_COMMANDS, out.now(), &commanded.names, &commanded.joints(setpoint.position));
    });

    let drive = |(axis, (joint, config)): (usize, (&String, &AxisConfig))| {
        graph.joints_by_node.borrow_mut().insert((CAN_TABLE.to_owned(), config.node), joint.clone());
        DriveTopic::new(joint, config.node, arm.common.arm.zero_offset(axis))
    };
    let mut drives: Vec<_> = layout.names.iter().zip(&arm.bus.axes).enumerate().map(drive).collect();
    let frames = Frames::new(&mut graph.topics, &arm.chain, arm.common.arm.tool_span.is_some());
    let mut measured_at = None;
    let jobs_per_second = arm.common.tasks[SYNC].period.as_secs_f64().recip().ceil() as usize;
    graph.topics.probe(jobs_per_second, move |out, sample: DriveSample| {
        drives.iter_mut().zip(&sample.drives).for_each(|(topic, drive)| topic.publish(out, drive));
        if let Some(feedback) = sample.feedback.filter(|new| measured_at.replace(new.time) != Some(new.time))
        {
            let position = layout.publish_measured(out, &feedback, &sample.drives);
            frames.publish(out, feedback.time, &Joints::from_fn(layout.dof, |joint| position[joint]));
        }
    })
}

/// The topic of one drive.
struct DriveTopic {
    topic: String,
    joint: String,
    node: u8,
    zero_offset: f64,
    published: AxisDiagnostics,
}

impl DriveTopic {
    fn new(joint: &str, node: u8, zero_offset: f64) -> Self {
        let topic = format!("{DRIVES}{joint}");
        Self { topic, joint: joint.to_owned(), node, zero_offset, published: AxisDiagnostics::default() }
    }

    /// A drive that is silent has nothing new, and so a gap.
    fn publish(&mut self, out: &mut Publisher, drive: &AxisDiagnostics) {
        let news = |drive: &AxisDiagnostics| (drive.feedback.sampled_at, drive.controlword);
        if drive.feedback.sampled_at.is_zero() || news(drive) == news(&self.published) {
            return;
        }
        self.published = *drive;
        let status = DriveStatus {
            joint: self.joint.clone(),
            node: self.node,
            state: drive.feedback.state.to_string(),
            statusword: drive.statusword,
            controlword: drive.controlword,
            position: drive.feedback.position + self.zero_offset,
            setpoint: drive.setpoint + self.zero_offset,
            velocity: drive.feedback.velocity,
            torque: share_of_rated_torque(drive),
            following_error: drive.following_error.unwrap_or(f64::NAN),
            following_limit: drive.following_limit,
        };
        out.typed(&self.topic, &status);
    }
}

fn share_of_rated_torque(drive: &AxisDiagnostics) -> f64 {
    f64::from(drive.feedback.torque) / 1000.0
}

fn phase_in_words(phase: Phase) -> &'static str {
    match phase {
        Phase::Starting => "starting",
        Phase::Ready => "ready",
        Phase::Stopping => "stopping",
        Phase::Stopped { confirmed: true } => "stopped",
        Phase::Stopped { confirmed: false } => "left to the watchdogs",
    }
}

/// Records a pose in the arm's base frame, as a `geometry_msgs/PoseStamped`.
pub fn publish_pose(out: &mut Publisher, topic: &str, stamp: Time, pose: &Pose) {
    out.pose(topic, stamp, BASE, pose.translation.into(), pose.rotation.coords.into());
}
