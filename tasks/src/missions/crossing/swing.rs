//! Plans the front claw's way round an obstacle. The scene is symmetric, so the rear claw's is its mirror image.

use hotstick_motion::{Checker, Joints, Planner, Quintic, Scene, Shape, Trajectory};

use super::{CrossingFault, Gait, Obstacle};
use crate::planner::Search;

/// Larger than the robot can reach.
const FAR_M: f64 = 10.0;
/// The rods' quintics keep to the planned path only nearly, so they may use up this share of each margin.
const SLACK: f64 = 0.25;
/// They are proved as this many straight pieces, which are a fraction of a millimetre from the curve.
const PIECES: usize = 300;
/// Searches that are tried, should a path's quintics fail their proof.
const ATTEMPTS: u64 = 4;

/// The search of the mission's `planner` task.
pub struct Swing {
    /// The mission's figures.
    pub gait: Gait,
    /// The robot, in any scene.
    pub checker: Checker,
    /// Its seed and its bound are used.
    pub planner: Planner,
    /// What a path keeps from the line, and from an obstacle whose place is known exactly.
    pub clearance_m: f64,
}

impl Search for Swing {
    type Question = Obstacle;
    type Answer = Result<Quintic, CrossingFault>;

    fn answer(&mut self, obstacle: &Obstacle) -> Self::Answer {
        if self.landing_obstruction(obstacle).is_some() {
            return Err(CrossingFault::NoPath);
        }
        for planner in self.attempts() {
            let roots = self.set_up(obstacle);
            let plan = planner.search_stepwise(&self.checker, roots, self.gait.crossing.stride_m);
            let path = plan.map_err(|_| CrossingFault::NoPath)?.smoothed(&self.checker).path;
            if let Some(quintic) = self.rods_along(obstacle, &path) {
                return Ok(quintic);
            }
        }
        Err(CrossingFault::NoPath)
    }

    fn explain(&mut self, obstacle: &Obstacle, answer: &Self::Answer) -> Option<String> {
        answer.as_ref().err()?;
        self.landing_obstruction(obstacle).or_else(|| {
            let [start, via, goal] = self.set_up(obstacle);
            self.checker.obstruction(&start, &via).or_else(|| self.checker.obstruction(&via, &goal))
        })
    }
}

impl Swing {
    /// Puts the robot before `obstacle`, and gives the roots of the three trees.
    pub fn set_up(&mut self, obstacle: &Obstacle) -> [Joints; 3] {
        self.set_scene(&self.placed(obstacle), self.clearance_m, 1.0);
        let passage = self.gait.passage(obstacle);
        let [start, goal] = [self.gait.rolling, passage.end].map(|stance| self.gait.postures(&stance)[2]);
        [start, Joints::new(passage.via), goal]
    }

    /// The rods' motion along a free path, if it is proved free too.
    pub fn rods_along(&mut self, obstacle: &Obstacle, path: &[Joints]) -> Option<Quintic> {
        self.proved(&self.placed(obstacle), path, 1.0)
    }

    /// The planner, with another seed each time.
    pub(super) fn attempts(&self) -> impl Iterator<Item = Planner> + use<> {
        let first = self.planner;
        (0..ATTEMPTS).map(move |attempt| {
            let mut planner = first;
            planner.seed = first.seed.wrapping_add(attempt << 32);
            planner
        })
    }

    /// The rods' motion along `path`, which keeps this share of the margins in the present scene.
    pub(super) fn proved(&mut self, obstacle: &Obstacle, path: &[Joints], share: f64) -> Option<Quintic> {
        let quintic =
            self.gait.rods_along(&Trajectory::blended(path, &self.gait.limits, &self.checker).ok()?)?;
        let rods_at =
            |piece: usize| quintic.sample(quintic.duration() * piece as f64 / PIECES as f64).position;
        let driven: Vec<_> = (0..=PIECES).map(|piece| self.gait.linkage.joints(&rods_at(piece))).collect();
        self.set_scene(obstacle, self.clearance_m, share * (1.0 - SLACK));
        self.checker.path_is_free(&driven).then_some(quintic)
    }

    /// `obstacle`, where the robot stands right for it.
    fn placed(&self, obstacle: &Obstacle) -> Obstacle {
        Obstacle { ahead: self.gait.stand_off(obstacle), ..*obstacle }
    }

    /// What keeps the claw from turning aside before `obstacle`, or back over the line beyond it.
    fn landing_obstruction(&mut self, obstacle: &Obstacle) -> Option<String> {
        self.set_scene(&self.placed(obstacle), self.gait.crossing.line_clearance_m, 1.0);
        let stances = [self.gait.rolling, self.gait.passage(obstacle).end];
        stances.iter().find_map(|stance| {
            let [_, lifted, aside] = self.gait.postures(stance);
            self.checker.obstruction(&lifted, &aside)
        })
    }

    /// Walls stand for whatever is on the line before and beyond the stretch that is known to be free.
    pub(super) fn set_scene(&mut self, obstacle: &Obstacle, from_line: f64, share_of_margins: f64) {
        let (crossing, middle) = (&self.gait.crossing, obstacle.ahead);
        let ([length, radius], [string_length, string_radius]) = (obstacle.body, obstacle.string);
        let chain = self.checker.chain();
        let mut scene = Scene::new(chain.link_name(chain.base()));
        let mut add =
            |name, shape, margin: f64| _ = scene.add(name, shape).keep_away(margin * share_of_margins);

        let line = Shape::capsule([-FAR_M, 0.0, 0.0], [FAR_M, 0.0, 0.0], crossing.line_radius_m);
        add("line", line, from_line);
        let margin = self.clearance_m + crossing.tolerance_m;
        // Capsules round the cylinders: their gaps to the claw's wheel are far quicker to find.
        let [near, far] = [-0.5, 0.5].map(|side| [middle + side * length, 0.0, 0.0]);
        add(obstacle.name(), Shape::capsule(near, far, radius), margin);
        if obstacle.has_string() {
            let [foot, top] = [radius, radius + string_length].map(|height| [middle, 0.0, height]);
            add("insulator string", Shape::capsule(foot, top, string_radius), margin);
        }
        for side in [-1.0, 1.0] {
            let centre = middle + side * (middle + crossing.claw_room_m + FAR_M / 2.0);
            add("unknown line", Shape::aligned_box([centre, 0.0, 0.0], [FAR_M; 3]), margin);
        }
        self.checker
            .set_scene(&scene)
            .expect("the figures are bounded, and the scene is in the base's frame");
    }
}
