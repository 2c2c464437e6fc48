//! What a recording shows of every mission, in ROS 2's standard types.

use hotstick_executive::{Sender, Time};
use hotstick_motion::{Chain, Pose};
use hotstick_recording::record::{Publisher, Topics};
use hotstick_rt_config::Common;
use hotstick_tasks::arm::{ArmState, Setpoint, ToolPose};
use hotstick_tasks::missions::Status;

/// The frame of every pose.
const BASE: &str = "base";

/// The measured joints, the commanded ones, the tool's pose, and each change of the drives' phase.
pub(super) fn add_arm(
    topics: &mut Topics,
    (common, chain): (&Common, &Chain),
    (state, setpoints, tool): (&mut Sender<ArmState>, &mut Sender<Setpoint>, &mut Sender<ToolPose>),
) {
    let beyond_chain = common.arm.nodes.iter().skip(chain.dof()).map(|node| format!("node{node}"));
    let names: Vec<String> = chain.joint_names().iter().cloned().chain(beyond_chain).collect();
    let (commanded, mut measured_at, mut phase) = (names.clone(), None, None);
    topics.add(state, move |out, state| {
        if let Some(feedback) = state.feedback.filter(|new| measured_at.replace(new.time) != Some(new.time)) {
            out.joint_state("/joint_states", feedback.time, &names, &feedback.position);
        }
        if phase.replace(state.phase) != Some(state.phase) {
            out.json("/drives", &serde_json::json!({"phase": state.phase, "fault": state.fault}));
        }
    });
    topics.add(setpoints, move |out, setpoint| {
        out.joint_state("/joint_commands", out.now(), &commanded, &setpoint.position);
    });
    topics.add(tool, |out, tool| pose(out, "/tool_pose", tool.time, &tool.pose));
}

pub(super) fn add_state(topics: &mut Topics, status: &mut Sender<Status>, states: &'static [&'static str]) {
    topics.add(status, move |out, status| out.text("/state", states[usize::from(status.state)]));
}

pub(super) fn pose(out: &mut Publisher, topic: &str, stamp: Time, pose: &Pose) {
    out.pose(topic, stamp, BASE, pose.translation.into(), pose.rotation.coords.into());
}
