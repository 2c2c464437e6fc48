//! The straight, slow stretches into and out of the rack, and onto and off a wire.

use std::f64::consts::PI;

use hotstick_motion::{Chain, Checker, Joints, Pose, SceneError};
use hotstick_rt_config::missions::live_line::Operation;
use nalgebra::{Translation3, UnitQuaternion, Vector3};

use super::{Site, Situation};

/// A straight stretch is cut into this many pieces, each straight in joint space.
const PIECES: u8 = 6;
/// A joint that moves further within one piece has jumped to another configuration.
const LARGEST_PIECE_RAD: f64 = 0.5;
/// There is little room under the terminal, so the cutter may come from these angles round the lead wire.
const LOWER_CUT_ROLLS_DEG: [f64; 7] = [0.0, 30.0, -30.0, 60.0, -60.0, 90.0, -90.0];
/// More than a joint's backlash, and yet little at the tool.
const TAKE_UP_RAD: f64 = 0.0007;
const OUT_OF_REACH: &str = "no posture within the joints' ranges puts the tool there";

/// Two poses of the tool, with one attitude.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub(super) from: Pose,
    pub(super) to: Pose,
}

impl Stretch {
    /// Along the tool's axis, from `distance` short of `to`.
    pub(super) fn up_to(to: Pose, distance: f64) -> Self {
        Self { from: backed_off(&to, distance), to }
    }
}

/// The two sets of clearances that hold in one [`Situation`].
pub(super) struct Checkers {
    /// On the way across.
    pub(super) wide: Checker,
    /// On a straight stretch.
    pub(super) close: Checker,
}

impl Site {
    /// The free postures at the standoff from which the tool that is held gets to its work.
    pub fn goals(&self, situation: &Situation) -> Result<Vec<Joints>, SceneError> {
        let work = situation.held.zip(situation.cable);
        let stretches = work.into_iter().flat_map(|(tool, cable)| self.onto(self.target(tool, &cable)));
        let arrivals = self.arrivals(&self.checkers(situation)?, &stretches.collect::<Vec<_>>());
        Ok(arrivals.into_iter().map(|path| path[0]).collect())
    }

    pub(super) fn checkers(&self, situation: &Situation) -> Result<Checkers, SceneError> {
        Ok(Checkers { wide: self.checker(situation)?, close: self.close_checker(situation)? })
    }

    /// The pose of the jaws in `operation`. For the lower cut it is one of several, which share their place.
    pub(super) fn work_pose(&self, operation: Operation, cable: &Pose) -> Pose {
        if operation != Operation::CutLower {
            return self.target(operation.tool(), cable);
        }
        let terminal = Vector3::from(self.profile.line.terminal_m);
        let place = terminal - terminal.normalize() * self.profile.line.lower_cut_m;
        let along_lead = UnitQuaternion::rotation_between(&Vector3::x(), &(terminal * terminal.x.signum()));
        cable * Pose::from_parts(place.into(), along_lead.unwrap_or_default())
    }

    /// Every way from the standoff up to the place of `operation`.
    pub(super) fn approaches(&self, operation: Operation, cable: &Pose) -> Vec<Stretch> {
        let rolls: &[f64] = if operation == Operation::CutLower { &LOWER_CUT_ROLLS_DEG } else { &[0.0] };
        let rolled =
            |roll: &f64| self.work_pose(operation, cable) * Pose::rotation(Vector3::x() * roll.to_radians());
        rolls.iter().map(rolled).flat_map(|target| self.onto(target)).collect()
    }

    /// The jaws grip as well after half a turn.
    fn onto(&self, target: Pose) -> [Stretch; 2] {
        let turned = target * Pose::rotation(Vector3::z() * PI);
        [target, turned].map(|end| Stretch::up_to(end, self.profile.work.standoff_m))
    }

    /// The free paths along `stretches` that begin where the way across may end: the preferred ones, if any are.
    pub(super) fn arrivals(&self, checkers: &Checkers, stretches: &[Stretch]) -> Vec<Vec<Joints>> {
        let mut paths = Vec::new();
        for Stretch { from, to } in stretches {
            let starts =
                self.chain().solutions(from, &self.root()).into_iter().filter(|q| checkers.wide.is_free(q));
            let straight = starts.filter_map(|q| straight(self.chain(), &q, to));
            paths.extend(straight.filter(|path| checkers.close.path_is_free(path)));
        }
        let preference = self.preference();
        let is_preferred = |path: &Vec<Joints>| path.iter().all(|q| preference.contains(q));
        if paths.iter().any(is_preferred) {
            paths.retain(is_preferred);
        }
        paths
    }

    /// Why there are no [`arrivals`](Self::arrivals): what blocks the first preferred posture, or else the first.
    pub(super) fn objection(&self, checkers: &Checkers, stretches: &[Stretch]) -> String {
        let starts = stretches.iter().flat_map(|stretch| {
            self.chain().solutions(&stretch.from, &self.root()).into_iter().map(|start| (start, stretch.to))
        });
        let Some((start, to)) = starts.min_by_key(|(start, _)| !self.preference().contains(start)) else {
            return OUT_OF_REACH.to_owned();
        };
        let on_stretch = || free_straight(&checkers.close, &start, &to).err();
        checkers.wide.obstruction(&start, &start).or_else(on_stretch).unwrap_or_default()
    }
}

/// `pose`, drawn back along the tool's axis.
pub(super) fn backed_off(pose: &Pose, distance: f64) -> Pose {
    pose * Translation3::new(0.0, 0.0, -distance)
}

/// A proved path on which the tool goes straight from where it is at `from` to `to`, or what is in its way.
pub(super) fn free_straight(checker: &Checker, from: &Joints, to: &Pose) -> Result<Vec<Joints>, String> {
    let path = straight(checker.chain(), from, to).ok_or(OUT_OF_REACH)?;
    let obstruction = path.windows(2).find_map(|piece| checker.obstruction(&piece[0], &piece[1]));
    obstruction.map_or(Ok(path), Err)
}

/// `path`, after which every joint steps back and comes to its end from below, if there is room for that.
///
/// A tool is taken from behind and put back from above. Backlash would set it down a little beside where it was
/// taken, and one that had only just docked would miss its slot.
pub(super) fn taking_up_backlash(checker: &Checker, path: &[Joints]) -> Vec<Joints> {
    let step_back = path.last().map(|end| [end.map(|position| position - TAKE_UP_RAD), *end]);
    let step_back = step_back.filter(|[back, end]| checker.edge_is_free(back, end));
    path.iter().copied().chain(step_back.into_iter().flatten()).collect()
}

fn straight(chain: &Chain, from: &Joints, to: &Pose) -> Option<Vec<Joints>> {
    let (begin, mut path) = (chain.pose(from), vec![*from]);
    for piece in 1..=PIECES {
        let place =
            begin.translation.vector.lerp(&to.translation.vector, f64::from(piece) / f64::from(PIECES));
        let last = path.last()?;
        let next = chain.solve(&Pose::from_parts(place.into(), to.rotation), last)?;
        path.push(Some(next).filter(|next| (*next - *last).max_abs() < LARGEST_PIECE_RAD)?);
    }
    Some(path)
}
