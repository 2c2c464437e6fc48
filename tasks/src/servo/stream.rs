//! Joint targets that are streamed from outside, straight into `servo`.

use std::time::Duration;

use hotstick_executive::{Job, Time};
use hotstick_motion::Joints;
use rtrb::{Consumer, Producer, RingBuffer};

/// A target lapses this long after the job that first saw it, and the arm brakes.
pub const TARGET_TIMEOUT: Duration = Duration::from_millis(200);
/// Of those that come between two jobs, only the last counts.
const CAPACITY: usize = 128;

/// The two ends of a stream of targets.
pub fn target_stream() -> (TargetSender, TargetStream) {
    let (ring, far_end) = RingBuffer::new(CAPACITY);
    (TargetSender { ring, unsent: None }, TargetStream { ring: far_end, target: None, seen_at: Time::START })
}

/// The end for a normal thread. It never waits.
pub struct TargetSender {
    ring: Producer<Option<Joints>>,
    unsent: Option<Option<Joints>>,
}

impl TargetSender {
    /// The next target, or `None` to brake at once. It goes with the next [`flush`](Self::flush).
    pub fn set(&mut self, target: Option<Joints>) {
        self.unsent = Some(target);
    }

    /// Sends what was last set. If there is no room, a later call does.
    pub fn flush(&mut self) {
        self.unsent.take_if(|target| self.ring.push(*target).is_ok());
    }
}

/// The end for [`Servo::serving`](super::Servo::serving).
pub struct TargetStream {
    ring: Consumer<Option<Joints>>,
    target: Option<Joints>,
    seen_at: Time,
}

impl TargetStream {
    /// Call it in every job. The timer is here, so that braking depends on no other thread.
    pub(super) fn listen(&mut self, job: &mut Job) {
        let newest = job.outside(|| self.ring.read_chunk(self.ring.slots()).ok()?.into_iter().last());
        if let Some(target) = newest {
            (self.target, self.seen_at) = (target.filter(Joints::is_finite), job.now());
        }
        self.target.take_if(|_| job.now() - self.seen_at >= TARGET_TIMEOUT);
    }

    pub(super) fn target(&self) -> Option<Joints> {
        self.target
    }
}

/// The speeds that close `error` soonest without passing it, along a straight line if they can be reached.
pub(super) fn closing_velocity(
    error: Joints,
    speed: &Joints,
    acceleration: &Joints,
    period_s: f64,
) -> Joints {
    /// What rounding leaves of an error that has been closed.
    const CLOSED: f64 = 1e-12;
    let per_second = |joint: usize| {
        let distance = error[joint].abs();
        speed[joint].min(stoppable_speed(distance, acceleration[joint], period_s)) / distance
    };
    let rate = (0..error.len()).filter(|&joint| error[joint].abs() > CLOSED).map(per_second).reduce(f64::min);
    error * rate.unwrap_or(0.0)
}

/// The fastest that a joint may go for one period, and still stop within `distance` by slowing once a period.
fn stoppable_speed(distance: f64, acceleration: f64, period_s: f64) -> f64 {
    let step = acceleration * period_s;
    let steps = (((1.0 + 8.0 * distance / (step * period_s)).sqrt() - 1.0) / 2.0).floor();
    distance / ((steps + 1.0) * period_s) + steps * step / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_reached_within_the_limits_and_never_passed() {
        let (speed, acceleration, period_s) = (Joints::new([0.6, 0.3]), Joints::new([1.5, 0.4]), 0.025);
        for target in [[1.0, -0.2], [1e-4, 0.0], [-0.013, 0.7]].map(Joints::new) {
            let (mut position, mut velocity) = (Joints::zeros(2), Joints::zeros(2));
            for _ in 0..200 {
                let wanted = closing_velocity(target - position, &speed, &acceleration, period_s);
                let change =
                    (wanted - velocity).zip_map(&(acceleration * period_s), |d, most| d.clamp(-most, most));
                velocity += change;
                position += velocity * period_s;
                for joint in 0..2 {
                    assert!(velocity[joint].abs() <= speed[joint] + 1e-12);
                    assert!(position[joint].abs() <= target[joint].abs() + 1e-12, "{position:?}");
                }
            }
            assert!(position.distance(&target) < 1e-11 && velocity.max_abs() == 0.0, "{position:?}");
        }
    }
}
