//! The robot and its surroundings over the run, for the page's script to draw at any time and from any side.

mod frames;

use hotstick_motion::{Chain, Joints, LinkId, Pose, Shape};
use hotstick_tasks::fault::ObstacleKind;
use maud::{Markup, html};
use nalgebra::{Point3, Vector3};
use serde::Serialize;

use super::History;
use crate::Result;
use crate::topics::{SURROUNDINGS, Surroundings};

/// Of all the snapshots of the surroundings together.
const MOST_OBSTACLES: usize = 4000;

/// A length in tenths of a millimetre, or a part of a quaternion in ten-thousandths.
type Fixed = i64;

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Solid {
    /// Its two ends, which may be the same, and its radius.
    Capsule([Fixed; 3], [Fixed; 3], Fixed),
    Cylinder([Fixed; 3], [Fixed; 3], Fixed),
    /// A corner, and the three edges from it.
    Box([[Fixed; 3]; 4]),
}

#[derive(Serialize)]
struct Body {
    name: String,
    /// Whether it moves with the tip.
    is_tool: bool,
    solids: Vec<Solid>,
}

#[derive(Serialize)]
struct Frame {
    time: f64,
    /// Of each body: its position, and its quaternion with w last.
    poses: Vec<[Fixed; 7]>,
    tip: [Fixed; 3],
}

#[derive(Serialize)]
pub(super) struct Snapshot {
    time: f64,
    live: Vec<Solid>,
    plain: Vec<Solid>,
}

/// All in one frame that stands still, with z up.
#[derive(Serialize)]
pub(super) struct Scene {
    bodies: Vec<Body>,
    frames: Vec<Frame>,
    surroundings: Vec<Snapshot>,
}

/// The link that stands still, from `since` on. A robot on a line holds on with one end, and then the other.
struct Anchor {
    since: f64,
    link: LinkId,
    pose: Pose,
}

impl Anchor {
    fn base(chain: &Chain) -> Self {
        Self { since: 0.0, link: chain.base(), pose: Pose::identity() }
    }
}

impl Scene {
    /// `None` if the joints were never measured.
    pub(super) fn new(history: &History, chain: &Chain) -> Result<Option<Self>> {
        let joints = frames::chosen(history, &history.drives(chain.dof())?);
        let Some((_, first)) = joints.first() else { return Ok(None) };
        let posture_at = |time: f64| super::latest(&joints, time).unwrap_or(first);
        let mut anchors = vec![Anchor::base(chain)];
        // At most one a frame.
        let mut snapshots: Vec<(usize, Snapshot)> = Vec::new();
        history.for_each_of(SURROUNDINGS, |time, message| {
            let Ok(Surroundings { frame, obstacles }) = message.parse() else { return Ok(()) };
            let snapshot = |pose: &Pose| {
                let [live, plain] = [true, false].map(|is_live| {
                    let wanted = obstacles.iter().filter(|obstacle| obstacle.is_live() == is_live);
                    let drawn = wanted.filter(|obstacle| obstacle.kind != ObstacleKind::Ceiling.to_string());
                    drawn.map(|obstacle| solid(&obstacle.shape.moved(pose))).collect()
                });
                Snapshot { time: rounded(time), live, plain }
            };
            // Where a guard has nothing to keep clear of, the wires are still there.
            let Some(link) = chain.link(&frame).ok().filter(|_| snapshot(&Pose::identity()).len() > 0) else {
                return Ok(());
            };
            let held = &anchors[anchors.len() - 1];
            if held.link != link {
                let pose =
                    base_pose(held, chain, posture_at(time)) * chain.place(posture_at(time)).link(link);
                anchors.push(Anchor { since: time, link, pose });
            }
            let frame = joints.partition_point(|(sampled, _)| *sampled < time);
            let is_first = snapshots.len() == 1;
            snapshots.pop_if(|(before, _)| *before == frame && !is_first);
            snapshots.push((frame, snapshot(&anchors[anchors.len() - 1].pose)));
            Ok(())
        })?;

        let surroundings = snapshots.into_iter().map(|(_, snapshot)| snapshot).collect();
        Ok(Some(Self::anchored(chain, &joints, &anchors, surroundings)))
    }

    /// Of a motion that is yet to be made, by a robot whose base stands still.
    pub(super) fn planned(chain: &Chain, joints: &[(f64, Joints)], surroundings: Vec<Snapshot>) -> Self {
        Self::anchored(chain, joints, &[Anchor::base(chain)], surroundings)
    }

    fn anchored(
        chain: &Chain,
        joints: &[(f64, Joints)],
        anchors: &[Anchor],
        surroundings: Vec<Snapshot>,
    ) -> Self {
        let (links, bodies) = bodies(chain, &joints.first().map(|(_, first)| *first).unwrap_or_default());
        let frame = |(time, joints): &(f64, Joints)| {
            let anchor = &anchors[anchors.partition_point(|anchor| anchor.since <= *time).max(1) - 1];
            let (base, placement) = (base_pose(anchor, chain, joints), chain.place(joints));
            let poses = links.iter().map(|link| fixed_pose(&(base * placement.link(*link)))).collect();
            Frame { time: rounded(*time), poses, tip: fixed(&(base * placement.tip()).translation.vector) }
        };
        Self { bodies, frames: joints.iter().map(frame).collect(), surroundings: within_budget(surroundings) }
    }

    /// It stays hidden where scripts do not run.
    pub(super) fn figure(&self, note: &str) -> Markup {
        let has = |part: fn(&Snapshot) -> &Vec<Solid>| {
            self.surroundings.iter().any(|known| !part(known).is_empty())
        };
        html! { figure #scene hidden data-scene=(serde_json::to_string(self).unwrap_or_default()) {
            figcaption { "The robot" }
            .views {
                @for view in ["3D", "End on", "Side on", "From above"] { button type="button" data-view=(view) { (view) } }
                button type="button" data-zoom="1.5" aria-label="Zoom in on the tool" { "+" }
                button type="button" data-zoom="0.667" aria-label="Zoom out" { "−" }
            }
            svg role="img" aria-label="The robot at the slider's time" viewBox="0 0 550 420" {}
            .legend {
                span { i.c0 {} "tool, and its path" }
                @if has(|known| &known.live) { span { i.live {} "live" } }
                @if has(|known| &known.plain) { span { i.plain {} "other obstacles" } }
            }
            p.note { (note) " Drag to turn." }
        } }
    }
}

impl Snapshot {
    pub(super) fn new(time: f64, live: &[Shape], plain: &[Shape]) -> Self {
        let [live, plain] = [live, plain].map(|shapes| shapes.iter().map(solid).collect());
        Self { time: rounded(time), live, plain }
    }

    fn len(&self) -> usize {
        self.live.len() + self.plain.len()
    }
}

fn base_pose(anchor: &Anchor, chain: &Chain, joints: &Joints) -> Pose {
    anchor.pose * chain.place(joints).link(anchor.link).inverse()
}

/// Each link that has shapes, with those in its own frame.
fn bodies(chain: &Chain, posture: &Joints) -> (Vec<LinkId>, Vec<Body>) {
    let (placement, mut links, mut bodies) = (chain.place(posture), Vec::new(), Vec::<Body>::new());
    let mut shapes: Vec<_> = placement.shapes().collect();
    if shapes.is_empty() {
        shapes = stand_ins(chain, posture);
    }
    for (link, shape) in shapes {
        let place = links.iter().position(|known| *known == link).unwrap_or(links.len());
        if place == links.len() {
            let (name, is_tool) = (chain.link_name(link).to_owned(), chain.moves_with(link, chain.tip()));
            links.push(link);
            bodies.push(Body { name, is_tool, solids: Vec::new() });
        }
        bodies[place].solids.push(solid(&shape.moved(&placement.link(link).inverse())));
    }
    (links, bodies)
}

/// For a model without collision shapes, such as a camera's mount: a post, and a pointer along the tip's x axis.
fn stand_ins(chain: &Chain, posture: &Joints) -> Vec<(LinkId, Shape)> {
    let tip = chain.pose(posture);
    let post = Shape::capsule([0.0, 0.0, -0.15], [0.0; 3], 0.015);
    let head = [
        Shape::aligned_box([0.0; 3], [0.1, 0.06, 0.05]),
        Shape::capsule([0.05, 0.0, 0.0], [0.2, 0.0, 0.0], 0.004),
    ];
    [(chain.base(), post)].into_iter().chain(head.map(|shape| (chain.tip(), shape.moved(&tip)))).collect()
}

/// Leaves out snapshots evenly, but not the last.
fn within_budget(snapshots: Vec<Snapshot>) -> Vec<Snapshot> {
    let stride = snapshots.iter().map(Snapshot::len).sum::<usize>().div_ceil(MOST_OBSTACLES).max(1);
    let last = snapshots.len().saturating_sub(1);
    let numbered = snapshots.into_iter().enumerate();
    numbered.filter(|(number, _)| number % stride == 0 || *number == last).map(|(_, kept)| kept).collect()
}

fn solid(shape: &Shape) -> Solid {
    let point = |point: Point3<f64>| fixed(&point.coords);
    match *shape {
        Shape::Sphere { centre, radius } => {
            Solid::Capsule(point(centre), point(centre), fixed_number(radius))
        }
        Shape::Capsule { a, b, radius } => Solid::Capsule(point(a), point(b), fixed_number(radius)),
        Shape::Cylinder { pose, radius, length } => {
            let [a, b] = [-0.5, 0.5].map(|end| point(pose * Point3::new(0.0, 0.0, end * length)));
            Solid::Cylinder(a, b, fixed_number(radius))
        }
        Shape::Box { pose, size } => {
            let [x, y, z] = [0, 1, 2].map(|axis| fixed(&(pose * Vector3::ith(axis, size[axis]))));
            Solid::Box([point(pose * Point3::from(-size / 2.0)), x, y, z])
        }
    }
}

fn fixed_number(number: f64) -> Fixed {
    (number * 1e4).round() as Fixed
}

fn fixed(vector: &Vector3<f64>) -> [Fixed; 3] {
    vector.map(fixed_number).into()
}

fn fixed_pose(pose: &Pose) -> [Fixed; 7] {
    let ([x, y, z], [i, j, k, w]) =
        (fixed(&pose.translation.vector), pose.rotation.coords.map(fixed_number).into());
    [x, y, z, i, j, k, w]
}

fn rounded(time: f64) -> f64 {
    (time * 1e3).round() / 1e3
}
