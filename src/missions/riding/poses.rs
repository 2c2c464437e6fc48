//! A riding robot's poses while one end holds the line and the other moves, for a report.

use hotstick_motion::{Chain, Joints, Pose, Shape};
use hotstick_runtime::report::{Chart, Ink, View};
use hotstick_tasks::claws::End;
use nalgebra::Point3;

/// One end's move, in a frame with x along the line and z up.
pub(in crate::missions) struct Move<'a> {
    pub(in crate::missions) title: String,
    pub(in crate::missions) chain: &'a Chain,
    pub(in crate::missions) joints: &'a [(f64, Joints)],
    /// The end that holds on, and its pose.
    pub(in crate::missions) holder: (End, Pose),
    pub(in crate::missions) lines: &'a [Shape],
    pub(in crate::missions) fittings: &'a [Shape],
}

impl Move<'_> {
    /// From the side, and from above.
    pub(in crate::missions) fn views(&self) -> [Chart; 2] {
        [("from the side", (2, "up")), ("from above", (1, "to the left"))].map(|(way, up)| {
            let mut view =
                View::new(format!("{}, {way}", self.title), &Pose::identity(), [(0, "along the line"), up]);
            view.shapes(Ink::Live, self.lines.iter().copied()).as_backdrop().named("line");
            view.shapes(Ink::Plain, self.fittings.iter().copied()).as_backdrop().named("fittings");
            let last = self.joints.len().saturating_sub(1);
            for (sample, colour, opacity) in [(0, 2, 0.45), (last / 2, 3, 0.6), (last, 0, 1.0)] {
                if let Some((time, joints)) = self.joints.get(sample) {
                    let [base, _] = self.ends(joints);
                    let robot = view.robot(Ink::Series(colour), self.chain, &base, joints);
                    robot.faded(opacity).named(format!("at {time:.0} s"));
                }
            }
            let mover = 1 - self.holder.0 as usize;
            let path = self.joints.iter().map(|(_, joints)| self.ends(joints)[mover] * Point3::origin());
            view.path(Ink::Series(4), path).named("free end");
            view.chart
        })
    }

    /// The poses of the rear and the front end.
    fn ends(&self, joints: &Joints) -> [Pose; 2] {
        let reach = self.chain.pose(joints);
        match self.holder {
            (End::Rear, held) => [held, held * reach],
            (End::Front, held) => [held * reach.inverse(), held],
        }
    }
}
