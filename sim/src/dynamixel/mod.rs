//! A bus of Dynamixel MX-64 motors, and the bolts that they turn.
//!
//! In each step of the rig: hand it the host's bytes with [`Bus::receive`], call [`Bus::advance`],
//! and pass on what [`Bus::transmit`] yields. None of them allocates.
//!
//! A motor starts in position mode with its torque off, and refuses writes that are out of range, partial, read-only
//! or to locked EEPROM. Its current has a starting spike and 20 mA of noise. A bolt runs at 0.25 N m, and seats over
//! 0.15 turns to be tight after 4 ± 0.5.

mod bolt;
mod motor;
mod registers;
mod shaft;

use core::time::Duration;

use hotstick_drivers::dynamixel::{BROADCAST, Decoder, Packet, Protocol, instruction};
use hotstick_drivers::serial::Chunk;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

pub use self::bolt::Bolt;
pub use self::motor::Motor;
use self::registers::Refusal;
pub use self::shaft::Effort;
use crate::wire::{Heard, Wire};

/// The silence after which a motor gives up on half a request.
const REQUEST_TIMEOUT: Duration = Duration::from_millis(5);
/// The longest step of the mechanics.
const STEP: Duration = Duration::from_micros(2500);

/// Motors on one line, as shipped: in position mode, with the torque off and uncapped.
#[derive(Debug)]
pub struct Bus {
    protocol: Protocol,
    motors: Vec<Motor>,
    decoder: Decoder,
    wire: Wire,
    now: Duration,
}

impl Bus {
    /// A motor for each of `ids`. The seed draws where the shafts stand, and the noise.
    pub fn new(protocol: Protocol, ids: &[u8], baud: u32, seed: u64) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        Self {
            protocol,
            motors: ids.iter().map(|&id| Motor::new(protocol, id, rng.random())).collect(),
            decoder: Decoder::new(protocol),
            wire: Wire::new(baud, rng.random()),
            now: Duration::ZERO,
        }
    }

    /// Takes bytes from the host, at the time to which the bus was last advanced.
    pub fn receive(&mut self, bytes: &[u8]) {
        self.wire.receive(bytes, REQUEST_TIMEOUT, |wire, heard| {
            let Heard::Byte(byte, at) = heard else { return self.decoder.clear() };
            let mut input = &[byte][..];
            while let Some(request) = self.decoder.decode(&mut input) {
                execute(&mut self.motors, self.protocol, &request, |motor, reply| {
                    wire.send(at.saturating_add(motor.return_delay()), &reply.encode(self.protocol));
                });
            }
        });
    }

    /// Runs until `now`. `resistance` gives the torque in N m with which the world opposes a motor,
    /// by its index. Like a thread's friction, it can stop a shaft but never turns one.
    pub fn advance(&mut self, now: Duration, mut resistance: impl FnMut(usize, Effort) -> f64) {
        while self.now < now {
            let step = STEP.min(now - self.now);
            self.now += step;
            for (index, motor) in self.motors.iter_mut().enumerate() {
                motor.advance(step, |effort| resistance(index, effort));
            }
        }
        self.wire.advance(self.now);
    }

    /// The next bytes that have reached the host. Call it until it returns `None`.
    pub fn transmit(&mut self) -> Option<Chunk> {
        self.wire.transmit()
    }

    /// The motors, in the order of their ids at the start.
    pub fn motors(&self) -> &[Motor] {
        &self.motors
    }

    /// The motors, to inject a fault.
    pub fn motors_mut(&mut self) -> &mut [Motor] {
        &mut self.motors
    }

    /// Puts the motors behind an adapter that hands the host its own bytes back.
    pub fn echo(&mut self) {
        self.wire.echo();
    }

    /// The fault `serial-noise`: this share of the bytes is corrupted, in both directions.
    pub fn set_noise(&mut self, share: f64) {
        self.wire.set_noise(share);
    }
}

/// Has the motors carry `request` out, and gives each reply to `answer`.
fn execute(
    motors: &mut [Motor],
    protocol: Protocol,
    request: &Packet,
    mut answer: impl FnMut(&Motor, Packet),
) {
    let width = protocol.address_bytes();
    let span = number(&request.parameters, width)
        .and_then(|(address, rest)| number(rest, width).map(|(size, entries)| (address, size, entries)));
    match (request.id, request.code, span) {
        (BROADCAST, instruction::SYNC_WRITE, Some((address, size, entries))) => {
            for entry in entries.chunks_exact(size + 1) {
                if let Some(motor) = motors.iter_mut().find(|motor| motor.hears(entry[0])) {
                    motor.write(address, &entry[1..]);
                }
            }
        }
        (BROADCAST, instruction::SYNC_READ, Some((address, size, ids))) if protocol == Protocol::V2 => {
            for &id in ids {
                // Each waits for the one before it, so a missing motor silences the rest.
                let Some(motor) = motors.iter_mut().find(|motor| motor.hears(id)) else { break };
                if let Some(reply) = motor.read(address, size) {
                    answer(motor, reply);
                }
            }
        }
        _ => {
            let is_scan = protocol == Protocol::V2 && request.code == instruction::PING;
            for motor in motors.iter_mut().filter(|motor| motor.hears(request.id)) {
                if let Some(reply) =
                    respond(motor, request, width).filter(|_| request.id != BROADCAST || is_scan)
                {
                    answer(motor, reply);
                }
            }
        }
    }
}

fn respond(motor: &mut Motor, request: &Packet, width: usize) -> Option<Packet> {
    match (request.code, number(&request.parameters, width)) {
        (instruction::PING, _) => motor.ping(),
        (instruction::REBOOT, _) => {
            let reply = motor.acknowledge(Ok(()));
            motor.restart();
            reply
        }
        (instruction::WRITE, Some((address, data))) => motor.write(address, data),
        (instruction::READ, Some((address, rest))) if rest.len() == width => {
            motor.read(address, number(rest, width)?.0)
        }
        (instruction::READ | instruction::WRITE, _) => motor.acknowledge(Err(Refusal::Length)),
        _ => motor.acknowledge(Err(Refusal::Instruction)),
    }
}

/// Splits a little-endian number off the front.
fn number(bytes: &[u8], width: usize) -> Option<(usize, &[u8])> {
    let (number, rest) = bytes.split_at_checked(width)?;
    Some((number.iter().rev().fold(0, |value, &byte| value << 8 | usize::from(byte)), rest))
}
