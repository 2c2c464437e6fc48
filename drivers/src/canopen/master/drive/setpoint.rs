//! What a drive is told in every cycle: a position, a velocity or a torque, and the objects that the user mapped.

use super::Drive;
use crate::can::Frame;
use crate::canopen::cia402::{Control, control};
use crate::canopen::master::mapping;
use crate::canopen::{Cause, Phase, Service};

impl Drive {
    /// Counts of the drive for one unit of what is controlled.
    fn setpoint_scale(&self) -> f64 {
        match self.options.control {
            Control::Position => self.counts_per_unit,
            Control::Velocity => self.velocity_scale(),
            Control::Torque => self.torque_scale(),
        }
    }

    pub(super) fn velocity_scale(&self) -> f64 {
        self.options.velocity_counts_per_unit.unwrap_or(self.counts_per_unit).copysign(self.counts_per_unit)
    }

    pub(super) fn torque_scale(&self) -> f64 {
        self.options.thousandths(1.0).copysign(self.counts_per_unit)
    }

    pub(in super::super) fn setpoint(&self) -> f64 {
        let counts = if self.options.control == Control::Position { self.setpoint } else { self.demand };
        counts as f64 / self.setpoint_scale()
    }

    /// Only the controller's torque holds up a load, from the moment at which the brake opens.
    pub(in super::super) fn takes_setpoints(&self, phase: Phase) -> bool {
        phase == Phase::Operating || (phase == Phase::Enabling && self.options.control == Control::Torque)
    }

    pub(in super::super) fn set_setpoint(&mut self, value: f64) -> Result<(), Cause> {
        /// Up to here a float holds every count.
        const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        let (setpoint_range, counts) =
            (i32::MIN.into()..=i32::MAX.into(), (value * self.setpoint_scale()).round());
        let (range, target) = match self.options.control {
            Control::Position if self.options.endless => (-EXACT..=EXACT, &mut self.setpoint),
            Control::Position => (setpoint_range, &mut self.setpoint),
            Control::Velocity => (setpoint_range, &mut self.demand),
            Control::Torque => (i16::MIN.into()..=i16::MAX.into(), &mut self.demand),
        };
        if !range.contains(&counts) {
            return Err(Cause::BadSetpoint);
        }
        *target = counts as i64;
        Ok(())
    }

    /// Sets entry `index` of [`DriveOptions::outputs`](crate::canopen::DriveOptions::outputs).
    pub(in super::super) fn set_output(&mut self, index: usize, value: f64) -> Result<(), Cause> {
        let output = self.options.outputs.get(index).zip(self.link.facts.mapped_outputs.get_mut(index));
        let (variable, bits) = output.ok_or(Cause::BadOutput { number: index.saturating_add(1) as u8 })?;
        *bits = variable.encode(value).ok_or(Cause::BadOutput { number: index as u8 + 1 })?;
        Ok(())
    }

    /// The PDOs for the next SYNC. There are none until the drive has said where it is.
    pub(in super::super) fn send_pdos(&mut self, phase: Phase, send: &mut impl FnMut(Frame)) {
        if self.link.fed_at.is_none() {
            return;
        }
        if matches!(phase, Phase::Enabling | Phase::Operating) {
            self.controlword = self.enabling_controlword();
        } else {
            (self.controlword, self.demand) = (self.stopping_controlword(), 0);
        }
        self.released |= self.controlword == control::ENABLE_OPERATION;
        self.following.record(self.setpoint);
        self.window.iter_mut().for_each(|window| window.follow(self.setpoint));

        let rpdo = |number, data: &[u8]| {
            Frame::try_new(Service::Rpdo { number, node: self.link.node }.id().into(), false, data)
        };
        let (is_split, mut outputs) = (self.link.facts.split_setpoint, self.link.facts.mapped_outputs.iter());
        for (number, pdo) in (mapping::first_number(is_split)..).zip(&self.mapping.setpoints) {
            let bytes = pdo.iter().zip(&mut outputs);
            let bytes =
                bytes.flat_map(|(variable, bits)| bits.to_le_bytes().into_iter().take(variable.size()));
            rpdo(number, &bytes.collect::<arrayvec::ArrayVec<u8, 8>>()).into_iter().for_each(&mut *send);
        }
        let counts = if self.options.control == Control::Position { self.setpoint } else { self.demand };
        let ([c0, c1], [s0, s1, s2, s3]) = (self.controlword.to_le_bytes(), (counts as i32).to_le_bytes());
        let data = &[c0, c1, s0, s1, s2, s3][..2 + self.options.control.setpoint_size()];
        let pdos = if is_split { [rpdo(2, &data[2..]), rpdo(1, &data[..2])] } else { [rpdo(1, data), None] };
        pdos.into_iter().flatten().for_each(send);
    }
}
