//! What a drive reports in its further PDOs: its velocity, and the objects that the user mapped.

use core::time::Duration;

use super::Drive;
use crate::canopen::master::load::{Split, Traffic};
use crate::canopen::master::mapping;
use crate::canopen::{Cause, object};

impl Drive {
    pub(in super::super) fn add_to(&self, traffic: Traffic) -> Traffic {
        let split =
            Split { setpoint: self.link.facts.split_setpoint, feedback: self.link.facts.split_feedback };
        traffic.with_drive(self.options.control, &self.mapping, split)
    }

    /// Takes TPDO `number`, if it is one of them. It comes after the position, and so replaces the velocity that
    /// was worked out from that; if it is lost, that velocity stands in.
    pub(super) fn on_further_pdo(&mut self, now: Duration, number: u8, mut data: &[u8]) {
        let Some(place) = number.checked_sub(mapping::first_number(self.link.facts.split_feedback)) else {
            return;
        };
        let place = usize::from(place);
        let Some(pdo) = self.mapping.feedback.get(place).filter(|pdo| data.len() >= mapping::length(pdo))
        else {
            return;
        };
        let before: usize = self.mapping.feedback[..place].iter().map(|pdo| pdo.len()).sum();
        for (index, variable) in (before..).zip(pdo) {
            let (bytes, rest) = data.split_at(variable.size());
            let value = variable.decode(object::unsigned(bytes) as u32);
            match index.checked_sub(self.options.reports_velocity.into()) {
                Some(input) => self.feedback.inputs[input] = value,
                None => self.feedback.velocity = value / self.velocity_scale(),
            }
            data = rest;
        }
        self.further_at[place] = now;
    }

    /// When the longest silent of them last came.
    pub(in super::super) fn further_fed_at(&self) -> Option<Duration> {
        self.further_at.iter().take(self.mapping.feedback.len()).copied().min()
    }

    pub(super) fn check_further_pdos(&self, now: Duration) -> Result<(), Cause> {
        match self.further_fed_at() {
            Some(at) if now > at + self.watchdog => Err(Cause::NoFeedback),
            _ => Ok(()),
        }
    }
}
