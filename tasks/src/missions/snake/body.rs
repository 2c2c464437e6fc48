//! The robot's model, seen from whichever clamp holds on.

use hotstick_motion::{Chain, Checker, Joints, Pose};

use super::site::{Geometry, Site};
use crate::claws::End;

/// What the lines may touch while a clamp arrives or leaves.
pub(super) const WHEELS: &[&str] = &["tail_wheels", "head_wheels"];

/// The model, with the site placed round it.
#[derive(Clone)]
pub struct Body {
    pub(super) geometry: Geometry,
    /// Indexed by the end that holds on.
    checkers: [Checker; 2],
    holder: End,
}

impl Body {
    /// The links that a model must have besides its base and its tip.
    pub const LINKS: &[&str] = WHEELS;

    /// `checkers` have the chain from the tail to the head, and the one from the head to the tail.
    pub fn new(geometry: Geometry, checkers: [Checker; 2]) -> Self {
        Self { geometry, checkers, holder: End::Rear }
    }

    /// From the tail to the head.
    pub(super) fn chain(&self) -> &Chain {
        self.checkers[End::Rear as usize].chain()
    }

    /// Puts the claw `holder` at `pose` in the site, and keeps `margin` from all but the `seating` links.
    pub(super) fn hang(&mut self, site: &Site, (holder, pose): (End, Pose), margin: f64, seating: &[&str]) {
        self.holder = holder;
        let checker = &mut self.checkers[holder as usize];
        let frame = checker.chain().link_name(checker.chain().base());
        let mut scene = self.geometry.scene(site, (frame, &pose), seating);
        scene.obstacles.iter_mut().for_each(|obstacle| obstacle.margin = margin);
        checker
            .set_scene(&scene)
            .expect("the site's figures are bounded, and the model has the wheels' links");
    }

    /// As it was last hung. It takes joints in the order of [`Self::reordered`].
    pub(super) fn checker(&self) -> &Checker {
        &self.checkers[self.holder as usize]
    }

    /// From the robot's order of joints to the checker's, or back.
    pub(super) fn reordered(&self, mut posture: Joints) -> Joints {
        if self.holder == End::Front {
            posture.reverse();
        }
        posture
    }

    /// What is in the way between two postures, if anything is.
    pub(super) fn obstruction(&self, from: Joints, to: Joints) -> Option<String> {
        self.checker().obstruction(&self.reordered(from), &self.reordered(to))
    }
}
