//! The rover as its serial lines show it: an autopilot on its 50 Hz tick, two receivers and an inclinometer.

use std::time::Duration;

use hotstick_drivers::ardupilot::Item;
use hotstick_drivers::measurement::Record;
use hotstick_drivers::sbus;
use hotstick_rt_config::missions::survey::{Site, SurveyProfile};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::autopilot::Autopilot;
use super::chassis::Chassis;
use super::earth::Place;
use super::mission::Mission;
use super::receivers::{EPOCH_S, Receivers, normal, raw_measurements};
use super::{TICK, TICK_S};
use crate::wire::Wire;

const TICKS_PER_EPOCH: u32 = (EPOCH_S / TICK_S + 0.5) as u32;
const POSITION_LATENCY: Duration = Duration::from_millis(40);
const HEADING_LATENCY: Duration = Duration::from_millis(110);
const TICKS_PER_INCLINATION: u32 = 5;
const INCLINATION_RECORD: u8 = 1;
/// One standard deviation of the inclinometer's bias, and of its noise.
const INCLINOMETER_BIAS_DEG: f64 = 0.05;
const INCLINOMETER_NOISE_DEG: f64 = 0.1;

#[derive(Debug)]
pub(super) struct Rover {
    pub(super) autopilot: Autopilot,
    pub(super) receivers: Receivers,
    /// S.Bus, the position receiver, the heading receiver and the measurement port.
    pub(super) wires: [Wire; 4],
    /// Whether there has been an RTK fix since it last moved and settled.
    pub(super) had_fix_here: bool,
    /// The fault `autopilot-silent`.
    pub(super) is_silent: bool,
    /// What each receiver sends ahead of the messages that the mission reads.
    other_messages: [Vec<u8>; 2],
    mission: Mission,
    mode: Mode,
    ticks: u32,
    inclinometer_bias_deg: [f64; 2],
    rng: Pcg64Mcg,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    /// Armed at home. Its operator lets it go once our Hold has come on.
    Parked,
    Hold,
    Auto,
}

impl Rover {
    pub(super) fn new(profile: &SurveyProfile, site: &Site, items: Vec<Item>, seed: u64) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let [chassis, autopilot, receivers]: [u64; 3] = std::array::from_fn(|_| rng.random());
        // The ground and the inclinometer's bias are the same on every visit, and all the rest is drawn anew.
        let on_this_visit = |seed: u64| Pcg64Mcg::seed_from_u64(seed ^ u64::from(profile.sim.visit));
        let (ground, reception) = (Pcg64Mcg::seed_from_u64(chassis), on_this_visit(receivers));
        let pivot = Place::new(&site.home, profile.rover.camera_height_m);
        let chassis = Chassis::new(pivot, profile.sim.slope_deg, ground, on_this_visit(chassis));
        // With its parity and second stop bit, a byte of S.Bus takes twelve bits.
        let bauds = [
            sbus::BAUD * 10 / 12,
            profile.receivers.position.baud.get(),
            profile.receivers.heading.baud.get(),
            profile.measurement.baud.get(),
        ];
        let receivers = [&profile.receivers.position, &profile.receivers.heading];
        let mut rover = Self {
            autopilot: Autopilot::new(chassis, profile, on_this_visit(autopilot)),
            receivers: Receivers::new(profile.rover, profile.sim.clone(), reception),
            wires: bauds.map(|baud| Wire::new(baud, rng.random())),
            had_fix_here: false,
            is_silent: false,
            other_messages: receivers.map(|line| raw_measurements(line.other_bytes.into())),
            mission: Mission::new(items),
            mode: Mode::Parked,
            ticks: 0,
            inclinometer_bias_deg: [(); 2].map(|()| INCLINOMETER_BIAS_DEG * normal(&mut rng)),
            rng: on_this_visit(rng.random()),
        };
        rover.wires[1..]
            .iter_mut()
            .zip(receivers)
            .for_each(|(wire, line)| wire.make_room(line.other_bytes.into()));
        rover
    }

    pub(super) fn advance(&mut self, now: Duration, hold: bool) {
        while TICK * self.ticks <= now {
            self.tick(hold);
            self.send(TICK * self.ticks);
            self.ticks += 1;
        }
        self.wires.iter_mut().for_each(|wire| wire.advance(now));
    }

    fn tick(&mut self, hold: bool) {
        if hold {
            self.mode = Mode::Hold;
        } else if self.mode == Mode::Hold {
            self.mode = Mode::Auto;
            self.mission.resume(&mut self.autopilot);
        }
        if self.mode == Mode::Auto {
            self.mission.tick(&mut self.autopilot);
        }
        self.autopilot.tick(self.mode != Mode::Auto, self.receivers.slow_error());
        self.had_fix_here =
            self.autopilot.chassis.has_settled() && (self.had_fix_here || self.receivers.is_fixed());
    }

    fn send(&mut self, at: Duration) {
        let ([sbus, position, heading, measurement], chassis) = (&mut self.wires, &self.autopilot.chassis);
        if !self.is_silent {
            sbus.send(at, &self.autopilot.sbus_frame());
        }
        if self.ticks.is_multiple_of(TICKS_PER_EPOCH) {
            let (messages, baseline) = self.receivers.epoch(chassis);
            position.send(at + POSITION_LATENCY, &self.other_messages[0]);
            heading.send(at + POSITION_LATENCY, &self.other_messages[1]);
            let utc = Some(self.receivers.utc());
            messages.iter().for_each(|message| position.send(at + POSITION_LATENCY, &message.encode_at(utc)));
            heading.send(at + HEADING_LATENCY, &baseline.encode());
        }
        if self.ticks.is_multiple_of(TICKS_PER_INCLINATION) {
            let noisy = |(angle, bias): (f64, f64)| {
                (angle + bias + INCLINOMETER_NOISE_DEG * normal(&mut self.rng)).to_radians()
            };
            let roll_and_pitch =
                chassis.attitude_deg().into_iter().zip(self.inclinometer_bias_deg).map(noisy);
            if let Some(record) = Record::new(INCLINATION_RECORD, TICK, roll_and_pitch) {
                measurement.send(at + TICK, &record.encode());
            }
        }
    }
}
