//! A position loop at 20 Hz around a speed loop at 100 Hz, on both clocks: `cargo run --example two_rates`.

use std::time::Duration;

use hotstick_executive::{
    Clock, Error, Executive, Job, Latest, Sender, Task, TaskSpec, WallClock, allowed_cores,
};

/// Asks for a speed that closes the distance to 1 m.
struct PositionLoop {
    position: Latest<f64>,
    speed: Sender<f64>,
}

impl Task for PositionLoop {
    fn step(&mut self, job: &mut Job) {
        let error = 1.0 - self.position.get(job).unwrap_or(0.0);
        self.speed.send(job, 2.5 * error);
    }
}

/// Accelerates a cart toward that speed. A real one would be behind a `Port`.
struct SpeedLoop {
    wanted: Latest<f64>,
    position: Sender<f64>,
    cart: (f64, f64),
}

impl Task for SpeedLoop {
    fn step(&mut self, job: &mut Job) {
        let (dt, (position, speed)) = (job.period().as_secs_f64(), &mut self.cart);
        *speed += 30.0 * (self.wanted.get(job).unwrap_or(0.0) - *speed) * dt;
        *position += *speed * dt;
        self.position.send(job, *position);
    }
}

fn main() -> Result<(), Error> {
    let (ms, core) = (Duration::from_millis, allowed_cores()[0]);
    for (name, clock) in [("virtual", Clock::Virtual), ("wall", Clock::Wall(WallClock::best_effort()))] {
        let mut executive = Executive::new();
        let fast = executive.declare(TaskSpec::new("speed", ms(10)).realtime(core, 80))?;
        let slow = executive.declare(TaskSpec::new("position", ms(50)).offset(ms(5)).realtime(core, 70))?;
        let ((speed, wanted), (position, measured)) = (slow.channel_to(&fast, 1), fast.channel_to(&slow, 1));
        executive.install(slow, PositionLoop { position: measured.latest(), speed });
        let inner =
            executive.install(fast, SpeedLoop { wanted: wanted.latest(), position, cart: (0.0, 0.0) });
        executive.end_after(ms(2000));

        let report = executive.run(clock, &mut ())?;
        let missed: u64 = report.tasks.iter().map(|task| task.tally.missed()).sum();
        println!(
            "{name:>7} clock: at {:.6} m, {missed} missed, digest {}",
            report.task(&inner).cart.0,
            report.digest
        );
    }
    Ok(())
}
