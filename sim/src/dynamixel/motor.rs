//! One motor's firmware. Only continuous rotation is modelled: in any other mode the shaft is held.

use core::time::Duration;

use hotstick_drivers::dynamixel::{BROADCAST, Packet, Protocol};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::registers::{Access, Refusal, Register, Registers, v1, v2};
use super::shaft::{Drive, Effort, NM_PER_AMP, STALL_CURRENT_A, Shaft};
use crate::noise::StandardNormal;

const WATCHDOG_TICK: Duration = Duration::from_millis(20);
const WATCHDOG_TRIPPED: i32 = 0xFF;
const V1_RPM_PER_COUNT: f64 = 0.114;
const V2_RPM_PER_COUNT: f64 = 0.229;
const V1_CLOCKWISE: i32 = 1 << 10;
const FREE_RPM: f64 = 63.0;
const CURRENT_NOISE_A: f64 = 0.02;

/// A simulated MX-64.
#[derive(Debug)]
pub struct Motor {
    protocol: Protocol,
    registers: Registers,
    shaft: Shaft,
    /// Where the encoder stood at the start, in turns.
    encoder_offset: f64,
    since_last_packet: Duration,
    cut_off: bool,
    overloaded: bool,
    rng: Pcg64Mcg,
}

impl Motor {
    pub(super) fn new(protocol: Protocol, id: u8, seed: u64) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let mut motor = Self {
            protocol,
            registers: Registers::shipped(protocol),
            shaft: Shaft::default(),
            encoder_offset: rng.random(),
            since_last_packet: Duration::ZERO,
            cut_off: false,
            overloaded: false,
            rng,
        };
        motor.registers.set(motor.either(v1::ID, v2::ID), id.into());
        motor
    }

    /// True turns since the start, counter-clockwise.
    pub fn turns(&self) -> f64 {
        self.shaft.turns
    }

    /// The true speed.
    pub fn rpm(&self) -> f64 {
        self.shaft.speed * 60.0
    }

    /// Whether it is trying to turn, even if it is stalled. Braking begins when this ends.
    pub fn is_driven(&self) -> bool {
        self.drive().is_some_and(|drive| drive.speed != 0.0)
    }

    /// Whether it stands still and is not trying to turn.
    pub fn is_at_rest(&self) -> bool {
        self.shaft.speed == 0.0 && !self.is_driven()
    }

    /// The fault `motor-silent`: its data wires are cut, so it neither hears nor answers. It keeps its power.
    pub fn silence(&mut self) {
        self.cut_off = true;
    }

    /// It shuts down from overload: it gives no torque, and says so in every answer, until it restarts.
    pub fn overload(&mut self) {
        self.overloaded = true;
        self.registers.set(self.either(v1::TORQUE_LIMIT, v2::TORQUE_ENABLE), 0);
    }

    /// A dip in its power: all but the EEPROM is forgotten.
    pub fn restart(&mut self) {
        self.overloaded = false;
        self.registers.reset(|access| access == Access::Ram);
        let (cap, limit) = self.either((v1::TORQUE_LIMIT, v1::MAX_TORQUE), (v2::GOAL_PWM, v2::PWM_LIMIT));
        self.registers.set(cap, self.registers.get(limit));
    }

    fn either<T>(&self, v1: T, v2: T) -> T {
        if self.protocol == Protocol::V1 { v1 } else { v2 }
    }

    fn get(&self, v1: Register, v2: Register) -> i32 {
        self.registers.get(self.either(v1, v2))
    }

    fn id(&self) -> u8 {
        self.get(v1::ID, v2::ID) as u8
    }

    fn has_torque(&self) -> bool {
        self.get(v1::TORQUE_ENABLE, v2::TORQUE_ENABLE) == 1
    }

    /// -1 if its Drive Mode turns every sign.
    fn sign(&self) -> f64 {
        if self.protocol == Protocol::V2 && self.registers.get(v2::DRIVE_MODE) & 1 != 0 { -1.0 } else { 1.0 }
    }

    /// What every answer's error byte holds.
    fn alarm(&self) -> u8 {
        if self.overloaded { self.either(0x20, 0x80) } else { 0 }
    }

    pub(super) fn hears(&self, id: u8) -> bool {
        !self.cut_off && (id == self.id() || id == BROADCAST)
    }

    pub(super) fn return_delay(&self) -> Duration {
        Duration::from_micros(2) * self.get(v1::RETURN_DELAY, v2::RETURN_DELAY).unsigned_abs()
    }

    pub(super) fn advance(&mut self, step: Duration, resistance: impl FnOnce(Effort) -> f64) {
        self.since_last_packet += step;
        if self.protocol == Protocol::V2 && self.has_torque() {
            let ticks = self.registers.get(v2::WATCHDOG).unsigned_abs();
            if (1..=127).contains(&ticks) && self.since_last_packet > WATCHDOG_TICK * ticks {
                self.registers.set(v2::WATCHDOG, WATCHDOG_TRIPPED);
                self.registers.set(v2::GOAL_VELOCITY, 0);
            }
        }
        self.shaft.advance(step.as_secs_f64(), self.drive(), resistance);
    }

    fn drive(&self) -> Option<Drive> {
        let get = |register| self.registers.get(register);
        let (rotates, rpm, cap) = match self.protocol {
            // In torque control it runs as fast as its goal torque lets it, whatever speed it is given.
            Protocol::V1 if get(v1::TORQUE_CONTROL) == 1 => {
                let goal = get(v1::GOAL_TORQUE);
                let amps = f64::from(goal % V1_CLOCKWISE) * 4.5e-3;
                (amps > 0.0, if goal < V1_CLOCKWISE { FREE_RPM } else { -FREE_RPM }, amps / STALL_CURRENT_A)
            }
            Protocol::V1 => {
                let goal = get(v1::GOAL_SPEED);
                let counts = if goal < V1_CLOCKWISE { goal } else { V1_CLOCKWISE - goal };
                let rotates = get(v1::CW_LIMIT) == 0 && get(v1::CCW_LIMIT) == 0;
                (rotates, f64::from(counts) * V1_RPM_PER_COUNT, f64::from(get(v1::TORQUE_LIMIT)) / 1023.0)
            }
            Protocol::V2 => {
                let rpm = self.sign() * f64::from(get(v2::GOAL_VELOCITY)) * V2_RPM_PER_COUNT;
                (get(v2::OPERATING_MODE) == 1, rpm, f64::from(get(v2::GOAL_PWM).abs()) / 885.0)
            }
        };
        (self.has_torque() && !self.overloaded)
            .then_some(Drive { speed: if rotates { rpm / 60.0 } else { 0.0 }, cap })
    }

    pub(super) fn ping(&mut self) -> Option<Packet> {
        self.since_last_packet = Duration::ZERO;
        let table = self.registers.span(0, 7).ok()?;
        Packet::status(
            self.protocol,
            self.id(),
            self.alarm(),
            self.either(&[], &[table[0], table[1], table[6]]),
        )
    }

    pub(super) fn read(&mut self, address: usize, size: usize) -> Option<Packet> {
        self.since_last_packet = Duration::ZERO;
        self.update_gauges();
        let reply = self.registers.span(address, size).and_then(|data| {
            Packet::status(self.protocol, self.id(), self.alarm(), data).ok_or(Refusal::Length)
        });
        reply.map_or_else(|refusal| self.status(Err(refusal)), Some).filter(|_| self.return_level() >= 1)
    }

    /// A write takes effect whole or not at all.
    pub(super) fn write(&mut self, address: usize, data: &[u8]) -> Option<Packet> {
        let before = self.registers.clone();
        let outcome = self.apply(address, data);
        if outcome.is_err() {
            self.registers = before;
        }
        self.acknowledge(outcome)
    }

    pub(super) fn acknowledge(&mut self, outcome: Result<(), Refusal>) -> Option<Packet> {
        self.since_last_packet = Duration::ZERO;
        self.status(outcome).filter(|_| self.return_level() == 2)
    }

    fn return_level(&self) -> i32 {
        self.get(v1::RETURN_LEVEL, v2::RETURN_LEVEL)
    }

    fn status(&self, outcome: Result<(), Refusal>) -> Option<Packet> {
        let error = outcome.err().map_or(0, |refusal| refusal.error_byte(self.protocol));
        Packet::status(self.protocol, self.id(), error | self.alarm(), &[])
    }

    fn apply(&mut self, mut address: usize, mut data: &[u8]) -> Result<(), Refusal> {
        loop {
            let (register, value) = self.registers.parse(address, data)?;
            if self.protocol == Protocol::V2 {
                self.check_v2(register, value)?;
                if register == v2::OPERATING_MODE {
                    self.registers.set(v2::GOAL_PWM, self.registers.get(v2::PWM_LIMIT));
                }
            }
            self.registers.set(register, value);
            (address, data) = (address + register.size, &data[register.size..]);
            if data.is_empty() {
                return Ok(());
            }
        }
    }

    fn check_v2(&self, register: Register, value: i32) -> Result<(), Refusal> {
        let get = |register| self.registers.get(register);
        let tripped = get(v2::WATCHDOG) == WATCHDOG_TRIPPED;
        match register {
            _ if register.access == Access::Eeprom && self.has_torque() => Err(Refusal::Access),
            v2::GOAL_PWM | v2::GOAL_VELOCITY if tripped => Err(Refusal::Range),
            v2::WATCHDOG if tripped && value != 0 => Err(Refusal::Range),
            v2::OPERATING_MODE if ![0, 1, 3, 4, 5, 16].contains(&value) => Err(Refusal::Range),
            v2::GOAL_PWM if value.abs() > get(v2::PWM_LIMIT) => Err(Refusal::Limit),
            v2::GOAL_VELOCITY if value.abs() > get(v2::VELOCITY_LIMIT) => Err(Refusal::Limit),
            _ => Ok(()),
        }
    }

    fn update_gauges(&mut self) {
        let amps = self.sign() * self.shaft.torque_nm / NM_PER_AMP;
        let measured_amps = amps + CURRENT_NOISE_A * self.rng.sample::<f64, _>(StandardNormal);
        let position = ((self.sign() * self.shaft.turns + self.encoder_offset) * 4096.0).floor() as i32;
        let counts = |value: f64, unit: f64| (value / unit).round() as i32;
        let with_direction = |counts: i32| counts.abs().min(1023) | if counts < 0 { V1_CLOCKWISE } else { 0 };
        let rpm = self.sign() * self.rpm();
        let mut set = |register, value| self.registers.set(register, value);
        match self.protocol {
            Protocol::V1 => {
                set(v1::POSITION, position.rem_euclid(4096));
                set(v1::SPEED, with_direction(counts(rpm, V1_RPM_PER_COUNT)));
                // The direction is the load's, so it opposes the drive.
                set(v1::LOAD, with_direction(counts(-amps / STALL_CURRENT_A, 1e-3)));
                set(v1::CURRENT, 2048 + counts(measured_amps, 4.5e-3));
            }
            Protocol::V2 => {
                set(v2::POSITION, position);
                set(v2::VELOCITY, counts(rpm, V2_RPM_PER_COUNT));
                set(v2::CURRENT, counts(measured_amps, 3.36e-3));
            }
        }
    }
}
