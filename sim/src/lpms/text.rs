//! A microcontroller that reads a magnetometer chip on a timer, and prints each sample.

use core::time::Duration;

use hotstick_drivers::text_magnetometer::encode;
use nalgebra::Vector3;

use super::chip::Chip;
use crate::wire::Wire;

#[derive(Debug)]
pub(super) struct Printer {
    /// What its counter of microseconds shows at the start, and counts in a true second.
    pub(super) first_count: u32,
    pub(super) counts_per_s: f64,
}

impl Printer {
    pub(super) fn advance(
        &self,
        now: Duration,
        chip: &mut Chip,
        wire: &mut Wire,
        field_ut: &mut impl FnMut(Duration) -> Vector3<f64>,
    ) {
        while chip.next_at <= now {
            let at = chip.next_at;
            chip.advance(at, field_ut);
            let count =
                self.first_count.wrapping_add((at.as_secs_f64() * self.counts_per_s).round() as u64 as u32);
            wire.send_unless_behind(at, &encode(count, chip.held_ut.map(f64::from)));
        }
    }
}
