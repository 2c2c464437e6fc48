//! What touches what: the arm, the wires, and the jaws that catch them.

use hotstick_motion::{BodyPair, Checker, Joints, LinkId, ModelError, Pose, Shape};
use nalgebra::{Point3, Vector3};
use serde::Serialize;

use super::jaw::{Jaw, Offset};
use super::wires::Wires;
use crate::dynamixel::Bolt;
use crate::missions::contacts::Contacts;

/// Assumed: a wrench is sprung against its bolt, and leaves it once the tool has drawn back this far.
const WRENCH_TRAVEL_M: f64 = 0.03;

/// What the spacer mission adds to the simulator's verdict.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Verdict {
    /// From the spacer's centre to the wires' midline, across and in height: the worse of when the
    /// first jaw reached its wire, and when the bolts began to turn.
    pub position_error_mm: Option<f64>,
    /// How far the spacer was from square to the wires when the bolts began to turn.
    pub yaw_error_deg: Option<f64>,
    /// Whether both clamps hold.
    pub bolts_tight: bool,
}

/// Where the arm was when it last moved.
#[derive(Clone)]
struct View {
    joints: Joints,
    tool: Pose,
    spacer: Pose,
    jaws: [Point3<f64>; 2],
    own_contact: Option<BodyPair>,
}

/// A collision shape where it now is, and a ball round it.
#[derive(Clone, Copy)]
struct Body {
    link: LinkId,
    shape: Shape,
    centre: Point3<f64>,
    radius_m: f64,
}

#[derive(Clone)]
pub(super) struct Judge {
    /// With an empty scene: it tells whether the arm touches itself or its stand.
    own_links: Checker,
    spacer: LinkId,
    jaw_links: [LinkId; 2],
    jaws: [Jaw; 2],
    view: Option<View>,
    bodies: Vec<Body>,
    /// Where the bundle was when the gap was last measured.
    middle: Point3<f64>,
    /// The tool goes without a spacer: that hangs on the wires, or was never loaded.
    pub(super) is_left_behind: bool,
    /// Where the spacer is, for as long as the wrenches are on its bolts.
    pub(super) bolts_at: Option<Vector3<f64>>,
    pub(super) contacts: Contacts,
    pub(super) verdict: Verdict,
}

impl Judge {
    pub(super) fn new(own_links: Checker, has_spacer: bool) -> Result<Self, ModelError> {
        let chain = own_links.chain();
        let unplaced = |(link, shape)| Body { link, shape, centre: Point3::origin(), radius_m: 0.0 };
        let bodies = chain.place(&Joints::default()).shapes().map(unplaced).collect();
        Ok(Self {
            spacer: chain.link("spacer")?,
            jaw_links: [chain.link("jaw1")?, chain.link("jaw2")?],
            bodies,
            own_links,
            jaws: [Jaw::Empty; 2],
            view: None,
            middle: Point3::origin(),
            is_left_behind: !has_spacer,
            bolts_at: has_spacer.then(Vector3::zeros),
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
        bolts: &mut [Bolt; 2],
        is_tightening: bool,
    ) -> Pose {
        let middle = wires.middle(time_s);
        let unmoved = self.view.take().filter(|view| view.joints == *joints);
        let has_moved = unmoved.is_none() || middle != self.middle;
        let view = unmoved.unwrap_or_else(|| self.place(joints));
        if has_moved {
            self.middle = middle;
            let nearest = self.nearest_link(wires);
            let touching = nearest.filter(|(_, gap_m)| *gap_m <= 0.0).map(|(link, _)| self.with_wire(link));
            self.contacts
                .observe(nearest.map_or(f64::INFINITY, |(_, gap_m)| gap_m), touching.or(view.own_contact));
        }
        let holder = view.spacer.translation.vector;
        if self.is_left_behind {
            self.bolts_at.take_if(|spacer| (*spacer - holder).norm() > WRENCH_TRAVEL_M);
        } else {
            self.bolts_at = Some(holder);
            self.follow_jaws(&view, wires, bolts);
            self.measure(&view.spacer, wires, is_tightening);
        }
        wires.set_held(!self.is_left_behind && self.jaws.contains(&Jaw::Holding), time_s);
        self.view.insert(view).tool
    }

    /// How far the top of the arm is under the lowest wire. It is negative while the tool is among the wires.
    pub(super) fn headroom_m(&self, wires: &Wires) -> f64 {
        let height = |point: Point3<f64>| (point - self.middle).dot(&wires.up);
        let lowest = wires.around(self.middle).map(height).fold(f64::INFINITY, f64::min) - wires.radius_m;
        // The underside of a slab that is far wider than the arm reaches.
        let slab = Shape::aligned_box([0.0, 0.0, lowest + 5.0], [10.0; 3]).moved(&Pose::face_towards(
            &self.middle,
            &(self.middle + wires.up),
            &wires.along,
        ));
        self.bodies.iter().map(|body| body.shape.distance(&slab)).fold(f64::INFINITY, f64::min)
    }

    fn place(&mut self, joints: &Joints) -> View {
        let placement = self.own_links.chain().place(joints);
        let carried = placement.shapes().filter(|(link, _)| !(self.is_left_behind && *link == self.spacer));
        self.bodies.clear();
        self.bodies.extend(carried.map(|(link, shape)| {
            let (centre, radius_m) = shape.bounding_sphere();
            Body { link, shape, centre, radius_m }
        }));
        View {
            joints: *joints,
            tool: placement.tip(),
            spacer: placement.link(self.spacer),
            jaws: self.jaw_links.map(|jaw| placement.link(jaw).translation.vector.into()),
            own_contact: self.own_links.own_contact(&placement),
        }
    }

    fn with_wire(&self, link: LinkId) -> BodyPair {
        BodyPair::new(self.own_links.chain().link_name(link), "wire")
    }

    /// The link that is nearest to a wire, and its gap. Exact if that is the least so far, or a touch.
    fn nearest_link(&self, wires: &Wires) -> Option<(LinkId, f64)> {
        let (reach, limit) = (wires.along * wires.half_length_m, self.contacts.least_gap_m.max(0.0));
        let gaps = wires.around(self.middle).flat_map(|middle| {
            let wire = Shape::capsule(middle - reach, middle + reach, wires.radius_m);
            let is_near = move |body: &&Body| wire.distance_to_point(&body.centre) - body.radius_m <= limit;
            self.bodies.iter().filter(is_near).map(move |body| (body.link, body.shape.distance(&wire)))
        });
        gaps.min_by(|(_, a), (_, b)| a.total_cmp(b))
    }

    fn follow_jaws(&mut self, view: &View, wires: &Wires, bolts: &mut [Bolt; 2]) {
        let groove = view.spacer * Vector3::x();
        let askew_deg = libm::asin(groove.cross(&wires.along).norm().min(1.0)).to_degrees();
        let offsets = view.jaws.map(|centre| {
            let from_wires = wires.around(self.middle).map(|wire| centre - wire).map(|way| Offset {
                across_m: way.dot(&wires.across).abs(),
                height_m: way.dot(&wires.up).abs(),
                askew_deg,
                radius_m: wires.radius_m,
            });
            let distance = |offset: &Offset| offset.across_m.max(offset.height_m);
            from_wires.min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("a bundle has wires")
        });
        if self.verdict.bolts_tight && offsets.iter().any(Offset::is_straight_off) {
            self.is_left_behind = true;
            return;
        }
        for (side, (offset, bolt)) in offsets.into_iter().zip(bolts.iter_mut()).enumerate() {
            let jaw = self.jaws[side].next(offset, bolt.is_open());
            if std::mem::replace(&mut self.jaws[side], jaw) != Jaw::Struck && jaw == Jaw::Struck {
                self.contacts.add(self.with_wire(self.jaw_links[side]));
            }
            bolt.set_empty(jaw != Jaw::Holding);
        }
        self.verdict.bolts_tight = bolts.iter().all(Bolt::is_tight);
    }

    fn measure(&mut self, spacer: &Pose, wires: &Wires, is_tightening: bool) {
        let has_reached = self.jaws.iter().any(|jaw| matches!(jaw, Jaw::Loose | Jaw::Holding));
        let is_first_reach = self.verdict.position_error_mm.is_none() && has_reached;
        let is_first_turn = self.verdict.yaw_error_deg.is_none() && is_tightening;
        if is_first_reach || is_first_turn {
            let offset = spacer.translation.vector - self.middle.coords;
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
