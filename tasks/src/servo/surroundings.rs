//! What the arm must keep away from, as its guide sees it in one cycle.

use arrayvec::ArrayVec;
use hotstick_motion::{BodyName, BodyPair, Chain, Joints, LinkId, Pose, Shape};

use crate::fault::ObstacleKind;

/// The most obstacles in one cycle.
const CAPACITY: usize = 256;
/// How far a link may be off course, unless the guide says less.
const COURSE_TOLERANCE_M: f64 = 0.025;

/// A shape that no link may come nearer to than a margin.
#[derive(Clone, Debug)]
pub struct KeepOut {
    pub(super) kind: ObstacleKind,
    name: BodyName,
    pub(super) shape: Shape,
    pub(super) margin_m: f64,
    touched_by: ArrayVec<LinkId, 4>,
}

impl KeepOut {
    /// `margin_m` is the clearance to keep, plus how far the obstacle may be from `shape`: its uncertainty, and its
    /// motion during a stop. The arm's own stopping distance is added by the servo.
    pub fn new(kind: ObstacleKind, shape: Shape, margin_m: f64) -> Self {
        Self { kind, name: BodyName::new(kind.name()), shape, margin_m, touched_by: ArrayVec::new() }
    }

    /// What the reason for a stop calls it, in place of its kind. *Real-time*.
    pub fn named(self, name: &str) -> Self {
        Self { name: BodyName::new(name), ..self }
    }

    /// Lets these links touch it. Any past the fourth must still keep away.
    pub fn touched_by(mut self, links: impl IntoIterator<Item = LinkId>) -> Self {
        self.touched_by.extend(links.into_iter().take(self.touched_by.remaining_capacity()));
        self
    }

    /// The same, carried by a frame that is at `by`.
    pub fn moved(&self, by: &Pose) -> Self {
        Self { shape: self.shape.moved(by), ..self.clone() }
    }
}

/// The obstacles of one cycle. It is emptied before each, and never allocates.
pub struct Surroundings {
    obstacles: Vec<KeepOut>,
    pub(super) has_overflowed: bool,
    anchor: Option<LinkId>,
    pub(super) course_tolerance_m: f64,
}

impl Surroundings {
    pub(super) fn new() -> Self {
        let obstacles = Vec::with_capacity(CAPACITY);
        Self { obstacles, has_overflowed: false, anchor: None, course_tolerance_m: COURSE_TOLERANCE_M }
    }

    pub(super) fn clear(&mut self) {
        self.obstacles.clear();
        (self.has_overflowed, self.anchor, self.course_tolerance_m) = (false, None, COURSE_TOLERANCE_M);
    }

    /// Adds an obstacle, in the base's frame. More than 256 stop the run.
    pub fn add(&mut self, obstacle: KeepOut) {
        if self.obstacles.len() < CAPACITY {
            self.obstacles.push(obstacle);
        } else {
            self.has_overflowed = true;
        }
    }

    /// For a robot that hangs from another link than its base: that link stands still, and the obstacles are in its
    /// frame.
    pub fn anchor(&mut self, link: LinkId) {
        self.anchor = Some(link);
    }

    /// Lets no link be further off course than this. It is for where a link may touch an obstacle, since no gap
    /// sets the limit there.
    pub fn limit_course_error(&mut self, metres: f64) {
        self.course_tolerance_m = self.course_tolerance_m.min(metres);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.obstacles.is_empty()
    }

    pub(super) fn obstacles(&self) -> &[KeepOut] {
        &self.obstacles
    }

    /// The link in whose frame the obstacles are.
    pub(super) fn frame(&self, chain: &Chain) -> LinkId {
        self.anchor.unwrap_or(chain.base())
    }

    /// Shows `each` how every collision shape that can move goes from one posture to another.
    pub(super) fn sweep<'a>(
        &'a self,
        chain: &Chain,
        from: &Joints,
        to: &Joints,
        mut each: impl FnMut(&Sweep<'a>),
    ) {
        let anchor = self.frame(chain);
        let (before, after) = (chain.place(from), chain.place(to));
        let [to_anchor, later_to_anchor] =
            [&before, &after].map(|placement| placement.link(anchor).inverse());
        for (link, shape) in before.shapes().filter(|(link, _)| !chain.moves_with(*link, anchor)) {
            let shape = shape.moved(&to_anchor);
            let motion = later_to_anchor * after.link(link) * (to_anchor * before.link(link)).inverse();
            let (centre, radius) = shape.bounding_sphere();
            let travel_m = (motion * centre - centre).norm() + radius * 2.0 * motion.rotation.imag().norm();
            each(&Sweep { surroundings: self, link, shape, motion, travel_m });
        }
    }
}

/// One collision shape on a short move, in the anchor's frame.
pub(super) struct Sweep<'a> {
    surroundings: &'a Surroundings,
    link: LinkId,
    shape: Shape,
    motion: Pose,
    /// No point of the shape moves further.
    pub(super) travel_m: f64,
}

/// The gap between a shape and an obstacle.
#[derive(Clone, Copy)]
pub(super) struct Gap<'a> {
    link: LinkId,
    pub(super) obstacle: &'a KeepOut,
    /// Before the move.
    pub(super) distance_m: f64,
    /// What the move takes from it.
    pub(super) closing_m: f64,
}

impl Gap<'_> {
    pub(super) fn bodies(&self, chain: &Chain) -> BodyPair {
        BodyPair::new(chain.link_name(self.link), self.obstacle.name.as_str())
    }
}

impl<'a> Sweep<'a> {
    /// The gaps that have less than `spare_m` beyond their margins.
    pub(super) fn gaps_within(&self, spare_m: f64) -> impl Iterator<Item = Gap<'a>> {
        let (centre, radius) = self.shape.bounding_sphere();
        self.surroundings.obstacles.iter().filter_map(move |obstacle| {
            let reach = obstacle.margin_m + spare_m;
            if obstacle.shape.distance_to_point(&centre) - radius > reach
                || obstacle.touched_by.contains(&self.link)
            {
                return None;
            }
            let distance_m = self.shape.distance(&obstacle.shape);
            if distance_m > reach {
                return None;
            }
            let is_still = self.travel_m < 1e-9;
            let after =
                if is_still { distance_m } else { self.shape.moved(&self.motion).distance(&obstacle.shape) };
            Some(Gap { link: self.link, obstacle, distance_m, closing_m: distance_m - after })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overflow_lasts_for_one_cycle() {
        let mut surroundings = Surroundings::new();
        let obstacle = KeepOut::new(ObstacleKind::Other, Shape::aligned_box([0.0; 3], [1.0; 3]), 0.0);
        (0..=CAPACITY).for_each(|_| surroundings.add(obstacle.clone()));
        assert!(surroundings.has_overflowed);
        surroundings.clear();
        assert!(!surroundings.has_overflowed);
    }
}
