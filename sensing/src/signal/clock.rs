//! Recovers when a sensor really sampled, from its counter and from arrival stamps.

use super::ramp::Ramp;
use crate::square;

/// The most that a sensor's crystal is taken to run slow.
const DRIFT: f64 = 3e-4;
/// A counter that disagrees with the stamps by more seconds than this has been reset.
const COUNTER_JUMP_S: f64 = 0.25;
/// Times that scatter by more than this, and by more than a period, keep to no grid.
const MAX_SCATTER_S: f64 = 0.01;
/// The period's relative variance grows by this much a sample.
const PERIOD_WANDER: f64 = 1e-13;

/// Puts a sensor's counter on the stamps' clock. A packet can be late but never early, so the
/// least delay seen is the best guide.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counter {
    latest: Option<Count>,
}

#[derive(Clone, Copy, Debug)]
struct Count {
    ticks: u32,
    seconds: f64,
    offset: f64,
}

impl Counter {
    /// The packet's time by the counter alone, and what to add to reach the stamps' clock.
    pub(super) fn read(&mut self, ticks: u32, tick_hz: f64, stamp: f64) -> (f64, f64) {
        let mut count = Count { ticks, seconds: stamp, offset: 0.0 };
        if let Some(latest) = self.latest {
            let elapsed = f64::from(ticks.wrapping_sub(latest.ticks)) / tick_hz;
            let seconds = latest.seconds + elapsed;
            count = if (stamp - seconds - latest.offset).abs() < COUNTER_JUMP_S {
                Count { ticks, seconds, offset: (latest.offset + DRIFT * elapsed).min(stamp - seconds) }
            } else {
                Count { ticks, seconds: stamp - latest.offset, offset: latest.offset }
            };
        }
        self.latest = Some(count);
        (count.seconds, count.offset)
    }
}

/// The even grid on which a sensor refreshes its field: the time of each slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    ramp: Ramp,
    /// The mean square of the distance between a sample's apparent time and its slot's.
    scatter: f64,
    /// The running share of samples that were nowhere near their slot.
    strays: f64,
}

impl Grid {
    /// How many samples it takes to guess a grid.
    pub(super) const SEED: usize = 12;

    /// Lays a grid through the first samples' times, and gives their slots.
    pub(super) fn through(times: &[f64; Self::SEED]) -> Option<(Self, [f64; Self::SEED])> {
        let mut steps: [f64; Self::SEED - 1] = core::array::from_fn(|k| times[k + 1] - times[k]);
        steps.sort_unstable_by(f64::total_cmp);
        let median = steps[steps.len() / 2];
        let bunched = steps[steps.len() / 3] <= 0.1 * steps[steps.len() - 2];
        let longest_regular = if bunched { f64::INFINITY } else { 1.8 * median };
        let regular = &steps[..steps.partition_point(|&step| step <= longest_regular)];
        let count = regular.len() as f64;
        let period = regular.iter().sum::<f64>() / count;
        let scatter = regular.iter().map(|step| square(step - period)).sum::<f64>() / count / 2.0;
        let scatter = scatter.max(square(1e-4 * period));

        let mut grid =
            Self { ramp: Ramp::new(0.0, times[0], scatter, period, scatter), scatter, strays: 0.0 };
        let mut slots = [0.0; Self::SEED];
        for k in 1..Self::SEED {
            let step = times[k] - times[k - 1];
            slots[k] = slots[k - 1] + if step > longest_regular { libm::round(step / period) } else { 1.0 };
            grid.ramp.advance(slots[k], 0.0);
            grid.ramp.correct(times[k] - grid.time_of(slots[k]), scatter);
        }
        (grid.period() > 0.0).then_some((grid, slots))
    }

    pub(super) fn period(&self) -> f64 {
        self.ramp.rate()
    }

    pub(super) fn time_of(&self, slot: f64) -> f64 {
        self.ramp.value_at(slot)
    }

    /// The slot of a sample that seemed to be taken at `time`, after one in the slot `latest`.
    pub(super) fn slot_after(&self, latest: f64, time: f64) -> f64 {
        let on_time = (time - self.time_of(latest + 1.0)).abs() < self.tolerance();
        if on_time { latest + 1.0 } else { libm::round(self.ramp.place_of(time)) }
    }

    /// How far from its slot a sample may seem to be.
    fn tolerance(&self) -> f64 {
        (0.5 * self.period()).max(3.0 * self.scatter.sqrt())
    }

    /// Whether the samples' times are so even that the grid adds nothing to them.
    pub(super) fn is_exact(&self) -> bool {
        self.scatter < square(1e-5)
    }

    /// Whether the samples have stopped keeping to this grid.
    pub(super) fn is_lost(&self) -> bool {
        self.strays > 0.4 || self.period() <= 0.0 || self.scatter > square(self.period().max(MAX_SCATTER_S))
    }

    /// Learns from a sample of `slot` that seemed to be taken at `time`.
    pub(super) fn observe(&mut self, slot: f64, time: f64) {
        self.ramp.advance(slot, PERIOD_WANDER * square(self.period()));
        let error = time - self.time_of(slot);
        let stray = error.abs() > self.tolerance();
        self.strays += (f64::from(stray) - self.strays) / 32.0;
        if !stray {
            self.scatter += (square(error) - self.scatter) / 16.0;
            self.ramp.correct(error, self.scatter.max(square(1e-6)));
        }
    }
}
