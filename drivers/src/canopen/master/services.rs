//! All that is sent beside SYNC and the PDOs: the heartbeat, guarding, NMT starts and SDOs.
//!
//! A cycle carries as much of it as it has room for, in that order. The rest waits for the next.

use core::mem::take;
use core::time::Duration;

use super::load::bits;
use super::{Master, Phase};
use crate::can::Frame;
use crate::canopen::nmt;

#[derive(Default)]
pub(super) struct Services {
    next_keep_alive: Duration,
    heartbeat_is_due: bool,
    /// The link whose SDO goes first, because the last cycle had no room for it.
    first_sdo: usize,
    room: Room,
}

/// The bits that this cycle has left. An answer is paid for with its request, by the next cycle if need be.
#[derive(Clone, Copy, Default)]
struct Room {
    cycle: u64,
    bits: i64,
}

impl Room {
    fn open(&mut self, cycle: u64, spare_bits: u64) {
        if cycle != self.cycle {
            *self = Self { cycle, bits: self.bits.min(0) + spare_bits as i64 };
        }
    }

    fn holds(&self, length: usize) -> bool {
        self.bits >= bits(length) as i64
    }

    fn spend(&mut self, frame: Frame, answer_bits: u64) -> Frame {
        self.bits -= i64::from(frame.worst_case_bits()) + answer_bits as i64;
        frame
    }
}

impl Master {
    pub(super) fn send_services(&mut self, now: Duration, send: &mut impl FnMut(Frame)) {
        if now >= self.services.next_keep_alive {
            self.begin_keep_alive(now);
        }
        // Without SYNC there is no cycle to keep, and each node has one request open at most.
        let mut room = Room { cycle: 0, bits: i64::MAX };
        if self.is_cyclic {
            room = self.services.room;
            room.open(self.grid.slot(now).cycle, self.grid.spare_bits);
        }
        self.send_keep_alive(&mut room, send);
        self.send_sdos(now, &mut room, send);
        if self.is_cyclic {
            self.services.room = room;
        }
    }

    fn begin_keep_alive(&mut self, now: Duration) {
        let (period, is_starting) = (self.config.keep_alive(), self.phase == Phase::Starting);
        self.services.next_keep_alive = (self.services.next_keep_alive + period).max(now + period / 2);
        self.services.heartbeat_is_due = true;
        for link in self.links_mut() {
            (link.guard_is_due, link.start_is_due) = (true, is_starting && link.fed_at.is_none());
        }
    }

    fn send_keep_alive(&mut self, room: &mut Room, send: &mut impl FnMut(Frame)) {
        if room.holds(1) && take(&mut self.services.heartbeat_is_due) {
            send(room.spend(nmt::State::Operational.frame(self.config.master_node), 0));
        }
        for link in self.links_mut() {
            if room.holds(1)
                && take(&mut link.guard_is_due)
                && let Some(request) = link.guard_request()
            {
                send(room.spend(request, bits(1)));
            }
        }
        let is_starting = self.phase == Phase::Starting;
        for link in self.links_mut().filter(|_| is_starting) {
            if room.holds(2) && take(&mut link.start_is_due) {
                send(room.spend(nmt::Command::Start.frame(link.node), 0));
            }
        }
    }

    fn send_sdos(&mut self, now: Duration, room: &mut Room, send: &mut impl FnMut(Frame)) {
        let (first, count) = (take(&mut self.services.first_sdo), self.links().count());
        for index in (first..count).chain(0..first) {
            if !room.holds(8) {
                self.services.first_sdo = index;
                return;
            }
            if let Some(request) = self.links_mut().nth(index).and_then(|link| link.sdo.transmit(now)) {
                send(room.spend(request, bits(8)));
            }
        }
    }
}
