//! What touches what: the arm, the wires, and the jaws that catch them.

use hotstick_motion::{Checker, Joints, LinkId, ModelError, Pose, Shape};
use nalgebra::{Point3, Vector3};
use serde::Serialize;

use super::wires::{HALF_SPAN_M, RADIUS_M, Wires};
use crate::dynamixel::Bolt;
use crate::missions::contacts::Contacts;

/// A wire is caught within this of a jaw's centre, across and in height.
const CATCH_M: f64 = 0.008;
/// A wire that passes higher or lower than it can be caught, but within this, strikes the jaw.
const JAW_BODY_M: f64 = 0.015 + RADIUS_M;

/// What the spacer mission adds to the simulator's verdict.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Verdict {
    /// From the spacer's centre to the wires' midline, across and in height: the worse of when the
    /// first jaw caught its wire, and when the bolts began to turn.
    pub position_error_mm: Option<f64>,
    /// How far the spacer was from square to the wires when the bolts began to turn.
    pub yaw_error_deg: Option<f64>,
    /// Whether both clamps hold.
    pub bolts_tight: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Jaw {
    Empty,
    Holding(usize),
    Struck,
}

/// Where things were when they last moved.
#[derive(Clone, Copy)]
struct View {
    joints: Joints,
    wires: [Point3<f64>; 2],
    tool: Pose,
    spacer: Pose,
    jaws: [Point3<f64>; 2],
}

#[derive(Clone)]
pub(super) struct Judge {
    /// With an empty scene: it tells whether the arm touches itself or its stand.
    own_links: Checker,
    spacer: LinkId,
    jaw_links: [LinkId; 2],
    jaws: [Jaw; 2],
    view: Option<View>,
    /// The spacer hangs on the wires, and the tool has gone without it.
    is_left_behind: bool,
    pub(super) contacts: Contacts,
    pub(super) verdict: Verdict,
}

impl Judge {
    pub(super) fn new(own_links: Checker) -> Result<Self, ModelError> {
        let chain = own_links.chain();
        Ok(Self {
            spacer: chain.link("spacer")?,
            jaw_links: [chain.link("jaw1")?, chain.link("jaw2")?],
            own_links,
            jaws: [Jaw::Empty; 2],
            view: None,
            is_left_behind: false,
            contacts: Contacts::NONE,
            verdict: Verdict::default(),
        })
    }

    /// Judges one instant, and gives the tool's pose.
    pub(super) fn observe(
        &mut self,
        joints: &Joints,
        time_s: f64,
        wires: &mut Wires,
        bolts: &[Bolt; 2],
        is_tightening: bool,
    ) -> Pose {
        let points = wires.points(time_s);
        let view = match self.view {
            Some(view) if view.joints == *joints && view.wires == points => view,
            _ => self.look(joints, points, wires),
        };
        self.view = Some(view);
        let View { tool, spacer, jaws, .. } = view;

        self.verdict.bolts_tight = bolts.iter().all(Bolt::is_tight) && self.holds_both();
        if !self.is_left_behind {
            (0..2).for_each(|jaw| self.follow_jaw(jaw, &jaws[jaw], time_s, wires, &bolts[jaw]));
            self.measure(&spacer, &points, wires, is_tightening);
        }
        tool
    }

    /// Places the links, and counts a touch that has just begun.
    fn look(&mut self, joints: &Joints, points: [Point3<f64>; 2], wires: &Wires) -> View {
        let placement = self.own_links.chain().place(joints);
        let reach = wires.along * HALF_SPAN_M;
        let spans = points.map(|point| Shape::capsule(point - reach, point + reach, RADIUS_M));
        let carried = placement.shapes().filter(|(link, _)| !(self.is_left_behind && *link == self.spacer));
        let gaps = carried.flat_map(|(_, shape)| {
            spans.map(|span| gap_unless_over(self.contacts.least_gap_m.max(0.0), &shape, &span))
        });
        let gap = gaps.fold(f64::INFINITY, f64::min);
        self.contacts.observe(gap, self.own_links.touches_itself(&placement));
        View {
            joints: *joints,
            wires: points,
            tool: placement.tip(),
            spacer: placement.link(self.spacer),
            jaws: self.jaw_links.map(|jaw| placement.link(jaw).translation.vector.into()),
        }
    }

    fn holds_both(&self) -> bool {
        self.jaws.iter().all(|jaw| matches!(jaw, Jaw::Holding(_)))
    }

    fn follow_jaw(&mut self, jaw: usize, centre: &Point3<f64>, time_s: f64, wires: &mut Wires, bolt: &Bolt) {
        let offsets = wires.points(time_s).map(|point| centre - point);
        let [first, second] = offsets.map(|offset| offset.dot(&wires.across).abs());
        let wire = usize::from(second < first);
        let (across, height) = (first.min(second), offsets[wire].dot(&wires.up).abs());
        let is_within = across <= CATCH_M && height <= CATCH_M;
        let next = match self.jaws[jaw] {
            Jaw::Holding(_) if is_within => return,
            Jaw::Holding(_) if self.verdict.bolts_tight && across <= CATCH_M => {
                self.is_left_behind = true;
                return;
            }
            // An open jaw lets go sideways, the way that it came.
            Jaw::Holding(_) if bolt.is_open() && height <= CATCH_M => Jaw::Empty,
            Jaw::Holding(_) => Jaw::Struck,
            Jaw::Empty if is_within => Jaw::Holding(wire),
            _ if across <= CATCH_M && height <= JAW_BODY_M => Jaw::Struck,
            _ => Jaw::Empty,
        };
        if let (Jaw::Holding(wire), false) = (next, wires.is_held(wire)) {
            wires.hold(wire, time_s);
        }
        self.contacts.count += u32::from(next == Jaw::Struck && self.jaws[jaw] != Jaw::Struck);
        self.jaws[jaw] = next;
    }

    fn measure(&mut self, spacer: &Pose, points: &[Point3<f64>; 2], wires: &Wires, is_tightening: bool) {
        let is_first_catch = self.verdict.position_error_mm.is_none()
            && self.jaws.iter().any(|jaw| matches!(jaw, Jaw::Holding(_)));
        let is_first_turn = self.verdict.yaw_error_deg.is_none() && is_tightening;
        if is_first_catch || is_first_turn {
            let offset = spacer.translation.vector - nalgebra::center(&points[0], &points[1]).coords;
            let error_mm = 1e3 * libm::hypot(offset.dot(&wires.across), offset.dot(&wires.up));
            self.verdict.position_error_mm =
                Some(error_mm.max(self.verdict.position_error_mm.unwrap_or(0.0)));
        }
        if is_first_turn {
            let long_axis = spacer * Vector3::y();
            let yaw = libm::atan2(long_axis.dot(&wires.along).abs(), long_axis.dot(&wires.across).abs());
            self.verdict.yaw_error_deg = Some(yaw.to_degrees());
        }
    }
}

/// The exact gap, or infinity if a ball round `shape` shows that it is over `limit`.
fn gap_unless_over(limit: f64, shape: &Shape, span: &Shape) -> f64 {
    let (centre, radius) = shape.bounding_sphere();
    if span.distance_to_point(&centre) - radius > limit { f64::INFINITY } else { shape.distance(span) }
}
