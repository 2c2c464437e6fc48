//! Shortening a path.
//!
//! Changes are first judged by samples that keep a little extra clearance, and only the result is proved. The few
//! paths that fail that proof are smoothed again with a proof of every change.

use super::{Plan, length};
use crate::collision::Prover;
use crate::{Checker, Joints};

const ROUNDS: usize = 3;
/// The distance between samples, in joint space.
const SPACING: f64 = 0.07;
/// The extra clearance that samples keep, in metres, unless an end of the path has less.
const PADDING: f32 = 0.005;
/// A change that shortens the path by less is not worth testing.
const LEAST_GAIN: f64 = 0.015;

impl Plan {
    /// The second half of [`Planner::plan`](super::Planner::plan): a shorter path between the same ends, proved
    /// free again.
    pub fn smoothed(mut self, checker: &Checker) -> Self {
        let [start, _, .., goal] = self.path[..] else { return self };
        let (mut prover, mut padding) = (Prover::new(checker), PADDING);
        while padding > 1e-4
            && ![start, goal].iter().all(|q| prover.samples_free(q, q, SPACING, 1.5 * padding))
        {
            padding /= 4.0;
        }
        let mut smoother = Smoother { prover, path: self.path.clone(), proves_changes: false, padding };
        smoother.run();
        if !smoother.path.windows(2).all(|edge| smoother.prover.proves(&edge[0], &edge[1])) {
            (smoother.path, smoother.proves_changes) = (self.path, true);
            smoother.run();
        }
        self.path = smoother.path;
        self.postures_checked += smoother.prover.postures;
        self
    }
}

struct Smoother<'a> {
    prover: Prover<'a>,
    path: Vec<Joints>,
    proves_changes: bool,
    padding: f32,
}

impl Smoother<'_> {
    fn run(&mut self) {
        for round in 0..ROUNDS {
            if round > 0 {
                self.cut_corners();
            }
            self.skip_waypoints();
            for corner in 1..self.path.len() - 1 {
                self.pull(corner);
            }
        }
        self.skip_waypoints();
    }

    fn is_free(&mut self, stretch: &[Joints]) -> bool {
        let mut edges = stretch.windows(2);
        edges.clone().all(|edge| self.prover.samples_free(&edge[0], &edge[1], SPACING, self.padding))
            && (!self.proves_changes || edges.all(|edge| self.prover.proves(&edge[0], &edge[1])))
    }

    /// From each waypoint, goes straight to the last one in sight.
    fn skip_waypoints(&mut self) {
        let mut from = 0;
        while from + 2 < self.path.len() {
            let mut farthest_first = (from + 2..self.path.len()).rev();
            if let Some(to) = farthest_first.find(|&to| self.is_free(&[self.path[from], self.path[to]])) {
                self.path.drain(from + 1..to);
            }
            from += 1;
        }
    }

    /// Replaces each corner by a chord, as deep as is free.
    fn cut_corners(&mut self) {
        let mut corner = 1;
        while let Some(&[before, at, after]) = self.path.get(corner - 1..corner + 2) {
            let chords =
                [0.75, 0.5, 0.25].into_iter().map(|depth| [at.lerp(&before, depth), at.lerp(&after, depth)]);
            let mut worthwhile =
                chords.take_while(|chord| length(&[chord[0], at, chord[1]]) - length(chord) > LEAST_GAIN);
            if let Some(chord) = worthwhile.find(|chord| self.is_free(chord)) {
                self.path.splice(corner..=corner, chord);
                corner += 1;
            }
            corner += 1;
        }
    }

    /// Draws a waypoint toward the line between its neighbours: as a whole, then joint by joint, since most joints
    /// have no part in going round the obstacle.
    fn pull(&mut self, corner: usize) {
        let [before, at, after] = [self.path[corner - 1], self.path[corner], self.path[corner + 1]];
        let straight = before.lerp(&after, before.distance(&at) / length(&[before, at, after]));
        self.move_to_first_free(corner, [0.6, 0.3].map(|share| at.lerp(&straight, share)));
        for joint in (0..at.len()).rev() {
            let mut straightened = self.path[corner];
            straightened[joint] = straight[joint];
            self.move_to_first_free(corner, [straightened, self.path[corner].lerp(&straightened, 0.5)]);
        }
    }

    fn move_to_first_free(&mut self, corner: usize, places: [Joints; 2]) {
        let (mut near, mut far) = (self.path[corner - 1], self.path[corner + 1]);
        let through = |q: &Joints| q.distance(&self.path[corner - 1]) + q.distance(&self.path[corner + 1]);
        let to_beat = through(&self.path[corner]) - LEAST_GAIN;
        let worthwhile = places.iter().take_while(|place| through(place) < to_beat).count();
        // The shorter edge turns more, so it is the likelier to be blocked.
        if far.distance(&places[0]) < near.distance(&places[0]) {
            (near, far) = (far, near);
        }
        if let Some(place) = places[..worthwhile].iter().find(|&&place| self.is_free(&[near, place, far])) {
            self.path[corner] = *place;
        }
    }
}
