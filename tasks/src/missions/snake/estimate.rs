//! The site, from the records of the measurement port.

use std::f64::consts::TAU;

use hotstick_executive::Time;

use super::gait::State;
use super::site::Site;
use crate::claws::End;
use crate::measurement::Measurement;

/// The tail's roll.
pub(super) const ROLL_RECORD: u8 = 1;
/// The distance from the tail to the clamp ahead, alpha and beta. It has no values while none is in sight.
pub(super) const LINE_RECORD: u8 = 2;
/// The head's roll, and its distances from the clamp behind and to the one ahead.
pub(super) const HEAD_RECORD: u8 = 3;
/// A record with a larger angle or distance counts as missing.
const LARGEST: f64 = TAU;
/// Short, so that the estimate keeps up with a robot that speeds up or brakes.
const RANGE_FILTER_S: f64 = 0.1;

/// A signal and its rate, through a critically damped alpha-beta filter.
#[derive(Clone, Copy)]
pub(super) struct Tracked {
    time: Time,
    value: f64,
    pub(super) rate: f64,
}

impl Tracked {
    fn update(track: &mut Option<Self>, filter_s: f64, time: Time, measured: f64) -> f64 {
        let before = track.unwrap_or(Self { time, value: measured, rate: 0.0 });
        let (elapsed, expected) = ((time - before.time).as_secs_f64(), before.at(time));
        let (innovation, horizon) = (measured - expected, elapsed + filter_s);
        let kept = filter_s / horizon;
        let value = expected + innovation * (1.0 - kept * kept);
        track
            .insert(Self { time, value, rate: before.rate + innovation * elapsed / (horizon * horizon) })
            .value
    }

    pub(super) fn at(&self, when: Time) -> f64 {
        self.value + self.rate * (when - self.time).as_secs_f64()
    }
}

#[derive(Clone, Copy, Default)]
struct Mean {
    value: f64,
    count: u32,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.count = self.count.saturating_add(1);
        self.value += (value - self.value) / f64::from(self.count);
    }
}

/// What is measured from one claw.
#[derive(Clone, Copy, Default)]
pub(super) struct View {
    pub(super) roll: Option<Tracked>,
    /// The distance to the clamp ahead.
    pub(super) ahead: Option<Tracked>,
    /// The distance to the clamp that is being crossed. It is followed while the robot rolls, and averaged at rest.
    range: Option<Tracked>,
    mean_range: Mean,
}

impl View {
    fn take_range(&mut self, time: Time, distance: f64, is_rolling: bool) {
        let tracked = Tracked::update(&mut self.range, RANGE_FILTER_S, time, distance);
        if is_rolling {
            self.mean_range = Mean { value: tracked, count: 1 };
        } else {
            self.mean_range.add(distance);
        }
    }
}

/// The lines stand still, so all records of their angles are averaged.
#[derive(Default)]
pub(super) struct Estimate {
    roll_filter_s: f64,
    /// Indexed by [`End`].
    views: [View; 2],
    alpha: Mean,
    beta: Mean,
    /// Whether record 2 has told of the span that the tail is on.
    has_looked: bool,
    /// Of the newest usable record with each number, from 1.
    times: [Option<Time>; 3],
}

impl Estimate {
    pub(super) fn new(roll_filter_s: f64) -> Self {
        Self { roll_filter_s, ..Self::default() }
    }

    /// Forgets what was measured of the clamp that has been crossed.
    pub(super) fn begin_span(&mut self) {
        let tail = View { roll: self.view(End::Rear).roll, ..View::default() };
        *self = Self { views: [tail, View::default()], times: self.times, ..Self::new(self.roll_filter_s) };
    }

    pub(super) fn take(&mut self, &Measurement { time, record }: &Measurement, state: State) {
        let is_plausible = |values: &[f64; 3]| values.iter().all(|value| value.abs() <= LARGEST);
        let [tail, head] = &mut self.views;
        match (record.id, record.values(), record.values().filter(is_plausible)) {
            (ROLL_RECORD, Some([roll]), _) if roll.abs() <= LARGEST => {
                Tracked::update(&mut tail.roll, self.roll_filter_s, time, roll);
            }
            // As the tail closes on the second line, it already sees the next clamp.
            (LINE_RECORD, ..) if state.holder() == End::Front => {}
            (LINE_RECORD, _, Some([distance, alpha, beta])) if distance > 0.0 => {
                tail.take_range(time, distance, state.is_rolling());
                (tail.ahead, self.has_looked) = (tail.range, true);
                self.alpha.add(alpha);
                self.beta.add(beta);
            }
            // A clamp that has been seen cannot be gone.
            (LINE_RECORD, ..) if record.values() == Some([]) && tail.range.is_none() => {
                self.has_looked = true
            }
            (HEAD_RECORD, _, Some([roll, behind, ahead])) if behind > 0.0 => {
                // On the tail's own line, the head sees another clamp behind it than the one to be crossed.
                if (State::Clamp..=State::Close).contains(&state) {
                    Tracked::update(&mut head.roll, self.roll_filter_s, time, roll);
                    Tracked::update(&mut head.ahead, RANGE_FILTER_S, time, ahead);
                    head.take_range(time, -behind, state.is_rolling());
                }
            }
            _ => return,
        }
        self.times[usize::from(record.id - 1)] = Some(time);
    }

    /// When the newest usable record with this number was measured.
    pub(super) fn time_of(&self, record: u8) -> Option<Time> {
        self.times[usize::from(record - 1)]
    }

    pub(super) fn view(&self, end: End) -> &View {
        &self.views[end as usize]
    }

    /// As `holder` sees it, once its records have come.
    pub(super) fn site(&self, holder: End) -> Option<Site> {
        let View { roll, range, mean_range, .. } = self.view(holder);
        let distance = if range.is_some() { mean_range.value } else { Site::OUT_OF_SIGHT_M };
        let roll = roll.filter(|_| self.has_looked)?.value;
        Some(Site { roll, distance, alpha: self.alpha.value, beta: self.beta.value })
    }
}
