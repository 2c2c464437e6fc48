//! One sensor: its driver, its health, and its samples that wait for a pose.

use std::collections::VecDeque;

use hotstick_drivers::lpms::Reading;
use hotstick_executive::{Job, Time};
use hotstick_sensing::FieldSample;
use nalgebra::Vector3;

use super::clock::PacketClock;
use super::driver::{Driver, Protocol};
use super::poses::Poses;
use super::{SensorFault, SensorLink, Settings};
use crate::serial::drain;

/// A quarter of a second at the fastest rate.
const MAX_WAITING: usize = 256;

pub(super) struct Sensor {
    index: u8,
    settings: Settings,
    link: SensorLink,
    driver: Driver,
    /// The ticks of a sample for each of its own counter.
    ticks_per_count: u32,
    clock: PacketClock,
    waiting: VecDeque<(Time, Reading)>,
    field_ut: [f32; 3],
    packet_at: Time,
    change_at: Time,
}

impl Sensor {
    pub(super) fn new(
        index: u8,
        settings: Settings,
        link: SensorLink,
        protocol: Protocol,
        tick_hz: u32,
    ) -> Self {
        let settings =
            Settings { latency: settings.latency.saturating_add(protocol.extra_latency()), ..settings };
        Self {
            index,
            settings,
            driver: Driver::new(protocol, link.lpms),
            ticks_per_count: tick_hz / protocol.counter_hz(),
            clock: protocol.clock(link.lpms.rate_hz),
            link,
            waiting: VecDeque::with_capacity(MAX_WAITING),
            field_ut: [0.0; 3],
            packet_at: Time::START,
            change_at: Time::START,
        }
    }

    pub(super) fn is_streaming(&self) -> bool {
        self.driver.is_streaming()
    }

    /// Reads and writes the port, and judges the sensor's health.
    pub(super) fn exchange(&mut self, job: &mut Job) -> Result<(), SensorFault> {
        let (now, period) = (job.now(), job.period());
        if !self.driver.is_streaming() {
            (self.packet_at, self.change_at) = (now, now);
        }
        drain(&mut self.link.port, job, |mut input| {
            while let Some(reading) = self.driver.receive(&mut input) {
                let Some(seen) = self.clock.stamp(reading.counter, now.since_start(), period) else {
                    continue;
                };
                self.packet_at = now;
                if std::mem::replace(&mut self.field_ut, reading.field_ut) != reading.field_ut {
                    self.change_at = now;
                }
                if self.waiting.len() == MAX_WAITING {
                    self.waiting.pop_front();
                }
                self.waiting.push_back((Time::START + seen.saturating_sub(self.settings.latency), reading));
            }
        })
        .map_err(SensorFault::Line)?;
        if let Some(request) = self.driver.poll(now.since_start()) {
            self.link.port.write(job, request);
        }
        match self.driver.error() {
            Some(error) => Err(error),
            None if self.clock.is_adrift() => Err(SensorFault::WrongClock),
            None if now - self.change_at <= self.settings.silence => Ok(()),
            None if now - self.packet_at > self.settings.silence / 2 => Err(SensorFault::Silent),
            None => Err(SensorFault::Frozen),
        }
    }

    /// The oldest sample, once the pose after it has come or is no longer worth waiting for.
    pub(super) fn next_sample(&mut self, now: Time, poses: &Poses) -> Option<FieldSample> {
        let (time, reading) = self.waiting.pop_front_if(|&mut (time, _)| {
            poses.newest().is_none_or(|newest| newest >= time) || now - time > self.settings.pose_wait
        })?;
        Some(FieldSample {
            sensor: self.index,
            stamp: time.since_start(),
            field: Vector3::from(reading.field_ut).cast(),
            ticks: Some(reading.counter.wrapping_mul(self.ticks_per_count)),
            pose: poses.at(time).map(|tool| tool * self.link.mounting),
        })
    }
}
