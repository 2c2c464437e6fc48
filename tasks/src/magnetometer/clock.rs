//! Stamps packets by their counter, since adapters and stalls deliver them in bunches.
//!
//! A packet can be late but not early, so the least delay within a window ties the counter to our
//! clock. The tie moves slowly: a job that stalls sees packets from after its own logical time.

use std::time::Duration;

use hotstick_drivers::lpms::COUNTER_HZ;

const WINDOW_S: f64 = 0.5;
/// How far the tie may move in a window: 500 parts per million, more than any crystal is off.
const SLEW_S: f64 = 5e-4 * WINDOW_S;
/// A free-running sensor's packets are at most this far apart, or it has lost some.
const LONGEST_STEP_S: f64 = 0.1;
/// Stamps that are this far from the arrivals for so long would pair samples with the wrong poses.
const ADRIFT_S: f64 = 0.03;
const ADRIFT_FOR_S: f64 = 2.0;

pub(super) struct PacketClock {
    counter_hz: f64,
    ticks_per_packet: u32,
    /// For a sensor that we do not set up: its rate is learnt, and its clock is not trusted.
    free_running: Option<FreeRunning>,
    tie: Option<Tie>,
    /// The counter of the last packet, if it was refused.
    doubted: Option<u32>,
}

#[derive(Default)]
struct FreeRunning {
    last_counter: Option<u32>,
    /// When a packet last arrived near its stamp.
    agreed_at: Option<f64>,
    is_adrift: bool,
}

struct Tie {
    counter_hz: f64,
    counter: u32,
    /// Seconds on the sensor's clock since its first packet.
    elapsed: f64,
    /// Our clock less the sensor's.
    offset: f64,
    /// On our clock. A sensor that streams unasked may begin with more than a window of old packets.
    first_window_end: f64,
    window_end: f64,
    least_in_window: f64,
}

impl PacketClock {
    pub(super) fn new(rate_hz: u32) -> Self {
        Self { free_running: None, ..Self::free_running(rate_hz, COUNTER_HZ) }
    }

    pub(super) fn free_running(rate_hz: u32, counter_hz: u32) -> Self {
        Self {
            counter_hz: counter_hz.into(),
            ticks_per_packet: counter_hz / rate_hz.max(1),
            free_running: Some(FreeRunning::default()),
            tie: None,
            doubted: None,
        }
    }

    /// Whether the counter runs at another rate than it should.
    pub(super) fn is_adrift(&self) -> bool {
        self.free_running.as_ref().is_some_and(|free| free.is_adrift)
    }

    /// When the packet would have been seen without delay, or `None` if its counter is corrupt.
    /// `resolution` is the time between looks at the port.
    pub(super) fn stamp(
        &mut self,
        counter: u32,
        arrival: Duration,
        resolution: Duration,
    ) -> Option<Duration> {
        let (arrival, usual) = (arrival.as_secs_f64(), self.ticks_per_packet);
        let stamp = self.follow(counter, arrival, resolution);
        if let Some(free) = &mut self.free_running {
            // Small steps toward each interval find their median, whatever is lost or corrupt.
            let step = free.last_counter.replace(counter).map_or(usual, |last| counter.wrapping_sub(last));
            let most = (LONGEST_STEP_S * self.counter_hz) as u32;
            self.ticks_per_packet = step.clamp(usual - usual / 8, usual + usual / 8 + 1).min(most);
            let agreed_at = free.agreed_at.get_or_insert(arrival);
            if stamp.is_some_and(|stamp| (stamp - arrival).abs() < ADRIFT_S) {
                *agreed_at = arrival;
            }
            free.is_adrift = arrival - *agreed_at > ADRIFT_FOR_S;
        }
        Duration::try_from_secs_f64(stamp?).ok()
    }

    fn follow(&mut self, counter: u32, arrival: f64, resolution: Duration) -> Option<f64> {
        let jitter = if self.free_running.is_some() { self.ticks_per_packet / 2 } else { 0 };
        let follows = |last: u32| counter.wrapping_sub(last).abs_diff(self.ticks_per_packet) <= jitter;
        let doubted = self.doubted.take();
        if let Some(tie) = &self.tie {
            let earliness = tie.elapsed_at(counter) + tie.offset - arrival;
            if !follows(tie.counter) && earliness > 1.5 * resolution.as_secs_f64() {
                if !doubted.is_some_and(follows) {
                    self.doubted = Some(counter);
                    return None;
                }
                // Two packets agree, so the counter itself has jumped.
                self.tie = None;
            }
        }
        let first = Tie {
            counter_hz: self.counter_hz,
            counter,
            elapsed: 0.0,
            offset: arrival,
            first_window_end: arrival + WINDOW_S,
            window_end: WINDOW_S,
            least_in_window: arrival,
        };
        Some(self.tie.get_or_insert(first).advance(counter, arrival))
    }
}

impl Tie {
    /// A counter that went back reads as one that is far ahead.
    fn elapsed_at(&self, counter: u32) -> f64 {
        self.elapsed + f64::from(counter.wrapping_sub(self.counter)) / self.counter_hz
    }

    fn advance(&mut self, counter: u32, arrival: f64) -> f64 {
        (self.elapsed, self.counter) = (self.elapsed_at(counter), counter);
        self.least_in_window = self.least_in_window.min(arrival - self.elapsed);
        if self.elapsed < WINDOW_S || arrival < self.first_window_end {
            self.offset = self.least_in_window;
        } else if self.elapsed >= self.window_end {
            self.offset += (self.least_in_window - self.offset).clamp(-SLEW_S, SLEW_S);
            (self.window_end, self.least_in_window) = (self.elapsed + WINDOW_S, f64::INFINITY);
        }
        self.elapsed + self.offset
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PERIOD: Duration = Duration::from_millis(5);

    /// The worst error of the stamps after the first second, when packet `k` is seen in job `job_of(k)`.
    fn worst_error(job_of: impl Fn(u32) -> u32) -> Duration {
        let mut clock = PacketClock::new(200);
        let mut error = |k: u32| {
            let stamp = clock.stamp((u32::MAX - 900).wrapping_add(2 * k), PERIOD * job_of(k), PERIOD);
            stamp.unwrap().abs_diff(PERIOD * k)
        };
        (0..2000).map(&mut error).collect::<Vec<_>>()[200..].iter().copied().max().unwrap()
    }

    #[test]
    fn bunches_are_spread_out_again_while_the_counter_wraps() {
        assert!(worst_error(|k| k.next_multiple_of(4)) < Duration::from_micros(1));
    }

    #[test]
    fn packets_that_piled_up_before_the_run_leave_no_offset() {
        const BACKLOG: u32 = 180;
        let mut clock = PacketClock::free_running(200, 1_000_000);
        for k in 0..2000_u32 {
            let arrival = PERIOD * k.saturating_sub(BACKLOG);
            let stamp = clock.stamp(5000 * k, arrival, PERIOD).unwrap();
            assert!(stamp.abs_diff(arrival) < Duration::from_micros(1) && !clock.is_adrift(), "{k}");
        }
    }

    #[test]
    fn a_job_that_stalls_and_sees_the_future_barely_moves_the_stamps() {
        assert!(worst_error(|k| if (700..706).contains(&k) { 700 } else { k }) < Duration::from_micros(300));
    }

    #[test]
    fn one_wild_counter_is_dropped_and_a_restarted_one_is_followed() {
        let mut clock = PacketClock::new(200);
        let counters = [100, 102, 180, 106, 50, 110, 0, 2, 4];
        let kept = (0..).zip(counters).map(|(k, counter)| clock.stamp(counter, PERIOD * k, PERIOD).is_some());
        assert_eq!(kept.collect::<Vec<_>>(), [true, true, false, true, false, true, false, true, true]);
    }
}
