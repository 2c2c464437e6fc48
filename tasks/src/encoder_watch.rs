//! Noticing that an encoder's count has jumped.
//!
//! The drive's own loop hides a jump within a few cycles, by moving the joint. Following error may never show it,
//! and from then on the joint is not where it says. But no joint changes its speed by more than its top speed
//! from one sample to the next, not even one that misses a setpoint and catches up. And one that has been moving
//! steadily has nothing to catch up, so it is held to less.

use std::time::Duration;

use arrayvec::ArrayVec;
use hotstick_drivers::canopen::{Cause, Fault, MasterConfig, Source};

/// A drive may run this much faster than it is asked to.
const OVERSPEED: f64 = 1.05;
/// Counts by which a reading may flicker.
const FLICKER: f64 = 20.0;
/// As shares of the limit: steps that differ by less than the first are steady, and the second is the least `steady_limit`.
const STEADY_SHARE: f64 = 0.25;
const LIMIT_WHEN_STEADY: f64 = 2.0 / 3.0;
/// The emergency code of a drive that is outside its own following window.
const FOLLOWING_ERROR: u16 = 0x8611;

/// Whether `fault` is what a jump of this joint's encoder would cause. Joints count from 1.
pub(crate) fn is_symptom(fault: Fault, joint: u8) -> bool {
    let is_following_error = match fault.cause {
        Cause::Emergency(emergency) => emergency.code == FOLLOWING_ERROR,
        cause => matches!(cause, Cause::FollowingError { .. }),
    };
    is_following_error && matches!(fault.origin, Source::Axis { index, .. } if index + 1 == joint)
}

/// Watches one drive's position.
pub(crate) struct EncoderWatch {
    period: Duration,
    /// How far a step may be from those before it.
    limit: f64,
    /// The same, after steady steps.
    steady_limit: f64,
    flicker: f64,
    /// The latest samples of consecutive cycles, oldest first, and the time of the last.
    positions: ArrayVec<f64, 4>,
    sampled_at: Duration,
}

impl EncoderWatch {
    /// `acceleration` is the most that the drive is asked for, in a quick stop too.
    pub(crate) fn new(bus: &MasterConfig, counts_per_unit: f64, max_speed: f64, acceleration: f64) -> Self {
        // A profile that lets drives run further behind also lets them catch up in larger steps.
        let span = bus.sync_period.max(bus.following_lag / 3);
        let flicker = FLICKER / counts_per_unit.abs();
        let limit = OVERSPEED * max_speed * span.as_secs_f64() + flicker;
        let speeding_up = 2.0 * acceleration * span.as_secs_f64() * span.as_secs_f64() + flicker;
        let steady_limit = speeding_up.max(LIMIT_WHEN_STEADY * limit).min(limit);
        Self {
            period: bus.sync_period,
            limit,
            steady_limit,
            flicker,
            positions: ArrayVec::new(),
            sampled_at: Duration::ZERO,
        }
    }

    /// Takes the drive's newest sample, and gives the size of the jump if there was one.
    pub(crate) fn jump(&mut self, sampled_at: Duration, position: f64) -> Option<f64> {
        match sampled_at.saturating_sub(std::mem::replace(&mut self.sampled_at, sampled_at)) {
            Duration::ZERO => return None,
            // A drive is at rest when it is enabled, so a jump shows from the second sample on.
            gap if gap == sampled_at => self.positions.extend([position; 3]),
            gap if gap == 2 * self.period && self.positions.is_full() => return self.bridge(position),
            gap if gap > self.period => self.positions.clear(),
            _ => {}
        }
        let mut jump = None;
        if let Some([last, least, most]) = self.recent() {
            let step = position - last;
            // A drive that misses a setpoint may stop dead, but does not turn back.
            let is_a_halt = (least.min(0.0) - self.flicker..=most.max(0.0) + self.flicker).contains(&step);
            let is_steady = most - least < STEADY_SHARE * self.limit && !is_a_halt;
            let limit = if is_steady { self.steady_limit } else { self.limit };
            jump = Some(step - step.max(least).min(most)).filter(|excess| excess.abs() > limit);
            self.positions.remove(0);
        }
        self.positions.push(position);
        jump
    }

    /// Takes a sample that follows a lost one. Either step between may have been a halt.
    fn bridge(&mut self, position: f64) -> Option<f64> {
        let [last, least, most] = self.recent()?;
        let steps = position - last;
        self.positions.drain(..2);
        self.positions.extend([last + steps / 2.0, position]);
        Some(steps - steps.clamp(2.0 * least.min(0.0), 2.0 * most.max(0.0)))
            .filter(|excess| excess.abs() > self.limit)
    }

    /// The last position, and the least and the most of the three steps up to it.
    fn recent(&self) -> Option<[f64; 3]> {
        let [first, second, third, last] = self.positions[..] else { return None };
        let steps = [second - first, third - second, last - third];
        let [least, most] = [f64::min, f64::max].map(|pick| steps.into_iter().fold(steps[0], pick));
        Some([last, least, most])
    }
}

#[cfg(test)]
mod tests {
    use hotstick_drivers::canopen::AxisConfig;

    use super::*;

    /// The first jump in these steps, in mrad. A joint at top speed makes 15; `None` is a sample that was lost.
    fn first_jump(steps: &[Option<f64>]) -> Option<f64> {
        first_jump_at(24.0, steps)
    }

    /// The same, for a joint with this top acceleration. With 24 it reaches top speed in one sample.
    fn first_jump_at(acceleration: f64, steps: &[Option<f64>]) -> Option<f64> {
        let sync_period = Duration::from_millis(25);
        let bus = MasterConfig {
            sync_period,
            following_lag: 3 * sync_period,
            ..MasterConfig::new(vec![AxisConfig::rotary(3)])
        };
        let (mut watch, mut position) = (EncoderWatch::new(&bus, 57_296.0, 0.6, acceleration), 0.0);
        (1..).zip(steps).find_map(|(cycle, step)| {
            position += step.unwrap_or(15.0) / 1e3;
            step.and_then(|_| watch.jump(cycle * sync_period, position)).map(|jump| (jump * 1e3).round())
        })
    }

    #[test]
    fn a_jump_of_a_degree_shows_at_rest_and_at_top_speed() {
        for (speed, jump) in [(0.0, 17.5), (15.0, 17.5), (15.0, -17.5)] {
            let steps = [speed, speed, speed, speed, speed + jump].map(Some);
            assert!(first_jump(&steps).is_some_and(|found| (found - jump).abs() <= 0.5), "{speed} {jump}");
        }
    }

    #[test]
    fn a_jump_shows_while_the_speed_changes_and_after_the_drive_has_begun_to_undo_it() {
        for steps in [[5.4, 4.6, 3.8], [3.8, 4.6, 5.4], [12.2, 13.1, 14.0], [15.0, 14.1, 13.2]] {
            for jump in [16.3, -16.3] {
                let [first, second, third] = steps;
                let moving = [first / 3.0, first / 1.5, first, first, first, second, third].map(Some);
                let jumping = [&moving[..], &[Some(2.0 * third - second + jump)]].concat();
                assert!(first_jump_at(6.0, &moving).is_none(), "{moving:?}");
                assert!(first_jump_at(6.0, &jumping).is_some(), "{jumping:?}");
            }
        }
    }

    #[test]
    fn a_jump_shows_in_the_second_sample() {
        assert_eq!(first_jump(&[0.0, 20.0].map(Some)), Some(20.0));
    }

    #[test]
    fn a_jump_shows_in_the_samples_that_follow_a_lost_one() {
        for later in 0..4 {
            let steps = [&[Some(15.0); 5][..], &[None], &vec![Some(15.0); later], &[Some(33.0)]].concat();
            assert_eq!(first_jump(&steps), Some(18.0), "{steps:?}");
        }
    }

    #[test]
    fn a_lost_setpoint_or_sample_is_no_jump() {
        let both = [Some(15.0), Some(15.0), Some(15.0), Some(15.0), None, Some(0.0), Some(30.0), Some(15.0)];
        assert_eq!(first_jump(&both), None);
        assert_eq!(first_jump(&[15.0, 15.0, 15.0, 15.0, 0.0, 30.0, 15.0, 15.0].map(Some)), None);
        assert_eq!(first_jump(&[[Some(15.0); 4], [None; 4], [Some(15.0); 4]].concat()), None);
    }
}
