//! The simulated pole, its sensor and its wheel. The pole starts a little tilted, and falls no further than its rests.

use std::time::Duration;

use hotstick_runtime::executive::{Job, Task, Time};
use hotstick_runtime::sim::faults::{Kind, Schedule};
use hotstick_runtime::sim::{drives::Truth, missions::Line, missions::Rig};
use hotstick_runtime::{Result, Simulation, drivers::serial::SerialEvent};

use crate::wire::{Decoder, packet};

pub const WATCHDOG: Duration = Duration::from_millis(50);

pub fn install(simulation: &mut Simulation) -> Result<()> {
    let (imu, wheel) = (simulation.serial("imu")?, simulation.serial("wheel")?);
    simulation.offer_custom_faults(&["push"]);
    let (order, state) = ((Time::START, 0.0), [0.01, 0.0, 0.0]);
    simulation.install(|faults| Ok(Plant { imu, wheel, faults, decoder: Decoder::default(), order, state }))
}

struct Plant {
    imu: Line,
    wheel: Line,
    faults: Schedule,
    decoder: Decoder,
    /// When the wheel last got a speed, and that speed.
    order: (Time, f64),
    /// The tilt, its rate, and the wheel's speed.
    state: [f64; 3],
}

impl Task for Plant {
    fn step(&mut self, job: &mut Job) {
        let ([tilt, rate, speed], dt) = (self.state, job.period().as_secs_f64());
        while let Some(chunk) = self.wheel.read(job) {
            let newest = chunk.iter().filter_map(|&byte| self.decoder.push(byte)).last();
            self.order = newest.map_or(self.order, |[speed, _]| (job.now(), speed));
        }
        let wanted = if job.now() - self.order.0 < WATCHDOG { self.order.1 } else { 0.0 };
        let change = (wanted - speed).clamp(-3000.0 * dt, 3000.0 * dt);
        let push = self.faults.next_due(job, job.now()).filter(|fault| fault.kind == Kind::Custom);
        let rate = rate + 40.0 * tilt * dt - 0.02 * change + push.map_or(0.0, |_| 5.0);
        let tilt = (tilt + rate * dt).clamp(-0.2, 0.2);
        self.state = [tilt, if tilt.abs() < 0.2 { rate } else { 0.0 }, speed + change];
        self.imu.write(job, SerialEvent::Bytes(packet([tilt, self.state[1]])));
        self.wheel.write(job, SerialEvent::Bytes(packet([self.state[2], 0.0])));
    }
}

impl Rig for Plant {
    type Verdict = ();

    fn truth(&self) -> Truth<()> {
        Truth { at_rest: self.state[2] == 0.0, ..Truth::default() }
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }
}
