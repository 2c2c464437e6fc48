//! Where to roll, from what is in sight, and whether there is room to cross.

use hotstick_rt_config::missions::crossing::{Crossing, Stance};

use super::{CrossingFault, Gait, Obstacle, Sighting};

/// A look is the mean of this many sightings, taken at rest.
const SIGHTINGS_PER_LOOK: u32 = 20;

/// A look that is being taken.
#[derive(Default)]
pub(super) struct SightingAverage {
    sightings: u32,
    /// For each obstacle, the sum of its values and how often it was seen.
    sums: [([f64; 5], u32); 2],
}

impl SightingAverage {
    /// Takes in a sighting, and gives the mean once there are enough. The next look then begins.
    pub(super) fn add(&mut self, sighting: &Sighting) -> Option<Sighting> {
        for ((sums, count), obstacle) in self.sums.iter_mut().zip(sighting) {
            sums.iter_mut()
                .zip(obstacle.iter().flat_map(Obstacle::values))
                .for_each(|(sum, value)| *sum += value);
            *count += u32::from(obstacle.is_some());
        }
        self.sightings += 1;
        let mean = |(sums, count): ([f64; 5], u32)| {
            (count > 0).then(|| Obstacle::from_values(sums.map(|sum| sum / f64::from(count))))
        };
        (self.sightings == SIGHTINGS_PER_LOOK).then(|| std::mem::take(self).sums.map(mean))
    }
}

/// How far the robot has come, by its wheels and its swings.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Odometer {
    /// The rear claw, from where it started.
    travelled_m: f64,
    /// Since the last obstacle, or the start.
    rolled_m: f64,
    /// How far back the line was known to be free then.
    room_behind_m: f64,
}

impl Odometer {
    pub(super) fn roll(&mut self, distance_m: f64) {
        self.travelled_m += distance_m;
        self.rolled_m += distance_m;
    }

    /// The rear claw has swung round `crossed`.
    pub(super) fn pass(&mut self, gait: &Gait, crossed: &Obstacle) {
        let beyond_m = gait.stand_off(crossed) - gait.rolling.span_m;
        *self = Self {
            travelled_m: self.travelled_m + 2.0 * beyond_m,
            rolled_m: 0.0,
            room_behind_m: beyond_m - crossed.reach() - gait.crossing.claw_room_m,
        };
    }
}

/// What follows from a look.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum NextMove {
    /// Roll this far, and look again.
    Roll(f64),
    /// The robot stands right for this obstacle.
    Stay(Obstacle),
    /// It has rolled `crossing.search_m`, and still sees no obstacle.
    GiveUp,
    /// To go on would take a claw past `crossing.distance_m`.
    AtLimit,
}

impl Gait {
    /// To where the front claw can cross.
    pub(super) fn approach(
        &self,
        sighting: Sighting,
        odometer: &Odometer,
    ) -> Result<NextMove, CrossingFault> {
        let left_m = self.crossing.distance_m - odometer.travelled_m;
        let [Some(next), after] = sighting else {
            return Ok(self.search(left_m - self.rolling.span_m, odometer.rolled_m));
        };
        // The front claw holds on as far beyond the obstacle as the rear one did before it.
        let stand_off = self.stand_off(&next);
        if next.ahead + stand_off > left_m {
            return Ok(NextMove::AtLimit);
        }
        self.check_fit(&next, after)?;
        let short_before = stand_off - next.ahead - odometer.room_behind_m - odometer.rolled_m;
        if short_before > self.crossing.tolerance_m {
            return Err(CrossingFault::NoRoomBefore { short_m: short_before as f32 });
        }
        Ok(self.close_in(next, stand_off))
    }

    /// From straddling an obstacle in `stance` to where the rear claw can cross it.
    pub(super) fn shift(&self, [next, _]: Sighting, stance: &Stance) -> Result<NextMove, CrossingFault> {
        let straddled = next.filter(|next| (0.0..stance.span_m).contains(&next.ahead));
        let wanted_ahead = (stance.span_m - self.rolling.span_m) / 2.0;
        Ok(self.close_in(straddled.ok_or(CrossingFault::LostFromSight)?, wanted_ahead))
    }

    /// The same for a run that has found the robot so, and must first make the checks of an approach.
    pub(super) fn resume(
        &self,
        sighting: Sighting,
        stance: &Stance,
        odometer: &Odometer,
    ) -> Result<NextMove, CrossingFault> {
        let is_straddled =
            |next: &Obstacle| next.ahead < stance.span_m && self.passage(next).end.span_m == stance.span_m;
        let next = sighting[0].filter(is_straddled).ok_or(CrossingFault::NotInStance)?;
        if odometer.travelled_m + next.ahead + self.stand_off(&next) > self.crossing.distance_m {
            return Ok(NextMove::AtLimit);
        }
        self.check_fit(&next, sighting[1])?;
        self.shift(sighting, stance)
    }

    /// That `next` fits between the claws, and that there is room for the front one before the obstacle `after` it.
    fn check_fit(&self, next: &Obstacle, after: Option<Obstacle>) -> Result<(), CrossingFault> {
        let (stand_off, room) = (self.stand_off(next), self.crossing.claw_room_m);
        let most_reach = stand_off - self.rolling.span_m - room;
        if next.reach() > most_reach {
            return Err(CrossingFault::TooLong {
                length_m: 2.0 * next.reach() as f32,
                most_m: 2.0 * most_reach as f32,
            });
        }
        let short_beyond =
            after.map_or(0.0, |after| next.ahead + stand_off + room - (after.ahead - after.reach()));
        if short_beyond > 0.0 {
            return Err(CrossingFault::NoRoomBeyond { short_m: short_beyond as f32 });
        }
        Ok(())
    }

    /// With nothing in sight, and `left_m` to go for the front claw.
    fn search(&self, left_m: f64, rolled_m: f64) -> NextMove {
        let Crossing { obstacles, search_m, leg_m, tolerance_m, .. } = self.crossing;
        let search_left_m = if obstacles == Crossing::ALL { f64::INFINITY } else { search_m - rolled_m };
        if left_m <= tolerance_m {
            NextMove::AtLimit
        } else if search_left_m <= tolerance_m {
            NextMove::GiveUp
        } else {
            NextMove::Roll(leg_m.min(left_m).min(search_left_m))
        }
    }

    fn close_in(&self, obstacle: Obstacle, wanted_ahead: f64) -> NextMove {
        let distance = obstacle.ahead - wanted_ahead;
        if distance.abs() <= self.crossing.tolerance_m {
            NextMove::Stay(obstacle)
        } else {
            NextMove::Roll(distance)
        }
    }
}
