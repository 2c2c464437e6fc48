//! What `status` says of the run, gathered from its topics.

use std::time::Duration;

use hotstick_executive::{TaskStats, Time};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::topics::{DRIVES_PHASE, JOINT_COMMANDS, JOINT_STATES, STATE, STOP, STOPPED};

/// Those that [`View::hear`] needs.
pub(super) const TOPICS: [&str; 5] = [STATE, STOP, JOINT_STATES, JOINT_COMMANDS, DRIVES_PHASE];

/// An arm is at rest when for this long its setpoints have not changed, and no joint has gone further than this.
const REST_DWELL: Duration = Duration::from_millis(100);
const REST_BAND: f64 = 4e-4;
/// How long the first `status` may wait for the drives' positions. Homing may take longer.
const FIRST_FEEDBACK: Duration = Duration::from_secs(5);

#[derive(Serialize)]
struct TaskHealth {
    name: String,
    jobs: u64,
    missed: u64,
}

pub(super) struct View {
    has_arm: bool,
    now: Time,
    state: String,
    /// The cause of the stop, until a reset.
    pub(super) fault: Option<String>,
    stopped_at: Time,
    /// The drives' phase, in words.
    drives: String,
    joint_names: Vec<String>,
    joints: Vec<f64>,
    setpoints: Vec<f64>,
    /// When a joint or a setpoint last moved, and where the joints were then.
    moved_at: Time,
    moved_to: Vec<f64>,
    measured_at: Time,
    tasks: Vec<TaskHealth>,
}

impl View {
    pub(super) fn new(has_arm: bool) -> Self {
        Self {
            has_arm,
            now: Time::START,
            state: String::new(),
            fault: None,
            stopped_at: Time::START,
            drives: String::new(),
            joint_names: Vec::new(),
            joints: Vec::new(),
            setpoints: Vec::new(),
            moved_at: Time::START,
            moved_to: Vec::new(),
            measured_at: Time::START,
            tasks: Vec::new(),
        }
    }

    pub(super) fn update(&mut self, now: Time, tasks: &[TaskStats]) {
        let health = |TaskStats { spec, tally, .. }: &TaskStats| TaskHealth {
            name: spec.name.clone(),
            jobs: tally.jobs,
            missed: tally.missed(),
        };
        (self.now, self.tasks) = (now, tasks.iter().map(health).collect());
    }

    pub(super) fn hear(&mut self, topic: &str, time: Time, data: &Value) {
        let text = |key: &str| data[key].as_str().unwrap_or_default().to_owned();
        let positions = || Vec::<f64>::deserialize(&data["position"]).unwrap_or_default();
        match topic {
            // Each task's messages come in turn, so this may be from before the stop.
            STATE if time < self.stopped_at => {}
            STATE => {
                self.state = text("data");
                self.fault.take_if(|_| self.state != STOPPED);
            }
            STOP => (self.fault, self.stopped_at) = (Some(text("cause")), time),
            DRIVES_PHASE => self.drives = text("phase"),
            JOINT_COMMANDS => {
                let earlier = std::mem::replace(&mut self.setpoints, positions());
                if !earlier.is_empty() && earlier != self.setpoints {
                    self.moved_at = self.moved_at.max(time);
                }
            }
            _ => {
                if self.joint_names.is_empty() {
                    self.joint_names = Vec::deserialize(&data["name"]).unwrap_or_default();
                    self.moved_to = positions();
                }
                (self.joints, self.measured_at) = (positions(), time);
                if self.joints.iter().zip(&self.moved_to).any(|(now, then)| (now - then).abs() > REST_BAND) {
                    (self.moved_at, self.moved_to) = (self.moved_at.max(time), positions());
                }
            }
        }
    }

    /// Whether there is something to say yet.
    pub(super) fn is_known(&self) -> bool {
        let knows_joints = !self.has_arm || !self.joints.is_empty() || self.fault.is_some();
        (knows_joints && !self.state.is_empty()) || self.now.since_start() > FIRST_FEEDBACK
    }

    /// Of the arm. What is not known does not count as rest.
    fn is_at_rest(&self) -> bool {
        match self.drives.as_str() {
            "stopped" => true,
            "starting" | "ready" => self.measured_at >= self.moved_at + REST_DWELL,
            _ => false,
        }
    }

    /// With only the first `dof` joints, if that is given.
    pub(super) fn status(&self, dof: Option<usize>) -> Value {
        let count = dof.unwrap_or(usize::MAX).min(self.joints.len()).min(self.joint_names.len());
        json!({
            "state": self.state,
            "joints": self.joints[..count],
            "joint_names": self.joint_names[..count],
            "at_rest": self.is_at_rest(),
            "fault": self.fault,
            "time": self.now.as_secs_f64(),
            "tasks": self.tasks,
        })
    }
}
