//! One CiA 402 drive as the master sees it: its process data, and the checks on them.

mod diagnostics;
mod enable;
mod further;
mod setpoint;
mod stop;
mod window;

use core::time::Duration;

pub use diagnostics::AxisDiagnostics;
use enable::Enabling;
use serde::{Deserialize, Serialize};
use stop::{Stop, Takeover};
pub(super) use window::{Found, Window};

use super::following::{FollowingCheck, Standstill};
use super::link::Link;
use super::mapping::{MAX_FURTHER_PDOS, MAX_MAPPED, Mapping};
use super::{Cause, DriveOptions, MasterConfig, Phase, Source, setup};
use crate::canopen::cia402::{Control, DriveState, INTERNAL_LIMIT, control};
use crate::canopen::object;
use crate::canopen::sdo::SdoError;

const POLL_WHILE_OPERATING: Duration = Duration::from_secs(1);
/// Many drives also set statusword bit 11 for a moment, when they limit their current.
const LIMIT_GRACE: Duration = Duration::from_millis(50);

/// A drive's latest report, in the axis's own unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AxisFeedback {
    /// When the SYNC that it answers was sent.
    pub sampled_at: Duration,
    /// The measured position.
    pub position: f64,
    /// What the drive reports, if that is mapped; else the change of position per second since the report before.
    pub velocity: f64,
    /// Thousandths of the rated torque; 0 if the drive cannot report it.
    pub torque: i16,
    /// The state in the statusword. After a stop, the state in which the drive was left.
    pub state: DriveState,
    /// The torque in the unit of [`DriveOptions::rated_torque`], and in the direction of the position.
    #[serde(default)]
    pub effort: f64,
    /// The values of [`DriveOptions::inputs`].
    #[serde(default)]
    pub inputs: [f64; MAX_MAPPED],
}

/// What statusword bit 11 has done.
#[derive(Clone, Copy, PartialEq)]
enum InternalLimit {
    Clear,
    Since(Duration),
    /// The axis started on a limit, and may be driven off it.
    SinceStart,
}

pub(super) struct Drive {
    pub(super) link: Link,
    pub(super) feedback: AxisFeedback,
    pub(super) options: DriveOptions,
    /// How often it has met an internal limit.
    pub(super) limits_met: u32,
    counts_per_unit: f64,
    /// In counts, which on an endless axis go on past the drive's 32 bits.
    position: i64,
    /// Of the position. Where something else is controlled, it is the measured one.
    setpoint: i64,
    /// The velocity or the torque that is asked for.
    demand: i64,
    mapping: Mapping,
    /// When each further PDO last came.
    further_at: [Duration; MAX_FURTHER_PDOS],
    watchdog: Duration,
    statusword: u16,
    controlword: u16,
    /// Whether it was ever told to enable. Until then its setpoint is its measured position.
    released: bool,
    takeover: Takeover,
    enabling: Enabling,
    stop: Stop,
    limit: InternalLimit,
    following: FollowingCheck,
    standstill: Standstill,
    window: Option<Window>,
    next_poll: Duration,
    feedback_overdue: Duration,
    stop_timeout: Duration,
}

impl Drive {
    pub(super) fn new(bus: &MasterConfig, index: u8, options: DriveOptions, mapping: Mapping) -> Self {
        let axis = &bus.axes[usize::from(index)];
        let standstill = Standstill::new(options.rest_speed * axis.counts_per_unit.abs());
        let source = Source::Axis { index, node: axis.node };
        Self {
            link: Link::new(bus, axis.node, source, setup::drive(bus, axis, &options, &mapping)),
            window: Window::new(bus, axis, &options),
            feedback: AxisFeedback::default(),
            options,
            limits_met: 0,
            counts_per_unit: axis.counts_per_unit,
            position: 0,
            setpoint: 0,
            demand: 0,
            mapping,
            further_at: Default::default(),
            watchdog: bus.watchdog,
            statusword: 0,
            controlword: control::QUICK_STOP,
            released: false,
            takeover: Takeover::default(),
            enabling: Enabling::default(),
            stop: Stop::default(),
            limit: InternalLimit::Clear,
            following: FollowingCheck::new(bus, axis, standstill),
            standstill,
            next_poll: Duration::ZERO,
            feedback_overdue: 2 * bus.sync_period,
            stop_timeout: bus.stop_timeout + standstill.extra_time(),
        }
    }

    pub(super) fn restart(&mut self) {
        self.link.restart();
        self.window.iter_mut().for_each(Window::restart);
        (self.takeover, self.enabling, self.stop, self.demand) = Default::default();
        (self.position, self.released, self.limit) = (0, false, InternalLimit::Clear);
    }

    /// Starts the checks of normal running. `delay` keeps the drives' polls out of one another's cycles.
    pub(super) fn begin_operation(&mut self, now: Duration, delay: Duration) {
        self.following.begin(now, self.setpoint);
        self.next_poll = now + delay;
        if self.statusword & INTERNAL_LIMIT != 0 {
            self.limit = InternalLimit::SinceStart;
        }
    }

    fn has_brake(&self) -> bool {
        self.options.holding_brake || self.link.facts.info.has_brake
    }

    /// Takes TPDO `number`, which answers the SYNC sent at `sync_at`.
    pub(super) fn on_pdo(
        &mut self,
        now: Duration,
        sync_at: Duration,
        phase: Phase,
        number: u8,
        data: &[u8],
    ) -> Result<(), Cause> {
        let (position, torque) = match (self.link.facts.split_feedback, number, data) {
            (false, 1, &[s0, s1, p0, p1, p2, p3, ref torque @ ..]) => {
                self.statusword = u16::from_le_bytes([s0, s1]);
                ([p0, p1, p2, p3], torque)
            }
            (true, 1, &[s0, s1, ..]) => {
                self.statusword = u16::from_le_bytes([s0, s1]);
                return Ok(());
            }
            (true, 2, &[p0, p1, p2, p3, ..]) => ([p0, p1, p2, p3], &[][..]),
            _ => {
                self.on_further_pdo(now, number, data);
                return Ok(());
            }
        };
        if self.link.fed_at.is_none() {
            self.further_at.fill(sync_at);
            self.feedback.position = self.unwrap(i32::from_le_bytes(position)) as f64 / self.counts_per_unit;
            self.standstill.restart(sync_at);
        }
        self.link.on_pdo(now);
        self.on_position(sync_at, i32::from_le_bytes(position));
        self.feedback.torque = object::unsigned(torque) as i16;
        self.feedback.effort = f64::from(self.feedback.torque) / self.torque_scale();
        self.feedback.state = DriveState::of(self.statusword);
        self.check_state(phase)?;
        self.check_further_pdos(now)?;
        match phase {
            Phase::Enabling => self.watch_enabling(now),
            Phase::Operating => self.watch_operation(sync_at),
            _ => Ok(()),
        }
    }

    /// The drive's count wraps, so a reading stands for the nearest position that has it.
    fn unwrap(&self, counts: i32) -> i64 {
        self.position + i64::from(counts.wrapping_sub(self.position as i32))
    }

    fn on_position(&mut self, at: Duration, counts: i32) {
        self.position = self.unwrap(counts);
        self.standstill.observe(at, self.position);
        if !self.released || self.enabling.moves_by_itself() || self.options.control != Control::Position {
            self.setpoint = self.position;
        }
        // Before its first PDO the drive may not have its units yet.
        if self.link.fed_at.is_some() {
            let position = self.position as f64 / self.counts_per_unit;
            let elapsed = at.saturating_sub(self.feedback.sampled_at).as_secs_f64();
            if elapsed > 0.0 {
                self.feedback.velocity = (position - self.feedback.position) / elapsed;
            }
            (self.feedback.sampled_at, self.feedback.position) = (at, position);
        }
    }

    fn check_state(&mut self, phase: Phase) -> Result<(), Cause> {
        let state = self.feedback.state;
        if state.is_fault() && self.link.facts.was_healthy {
            return Err(self.link.last_emergency.map_or(Cause::Disabled(state), Cause::Emergency));
        }
        if self.enabling.was_enabled && state != DriveState::OperationEnabled && phase != Phase::Stopping {
            return Err(Cause::Disabled(state));
        }
        if !state.is_fault() && !self.link.facts.was_healthy {
            (self.link.facts.was_healthy, self.link.last_emergency) = (true, None);
        }
        Ok(())
    }

    fn watch_operation(&mut self, at: Duration) -> Result<(), Cause> {
        match self.limit {
            _ if self.statusword & INTERNAL_LIMIT == 0 => self.limit = InternalLimit::Clear,
            InternalLimit::Clear => {
                (self.limit, self.limits_met) = (InternalLimit::Since(at), self.limits_met.saturating_add(1));
            }
            InternalLimit::Since(since) if self.options.stops_at_limit && at >= since + LIMIT_GRACE => {
                return Err(Cause::InternalLimit);
            }
            InternalLimit::Since(_) | InternalLimit::SinceStart => {}
        }
        if self.options.control != Control::Position {
            return Ok(());
        }
        // An axis that is pushed into a limit falls behind, and the limit is the cause.
        let is_limited = self.limit != InternalLimit::Clear;
        self.following
            .check(at, self.position)
            .map_err(|cause| if is_limited { Cause::InternalLimit } else { cause })
    }

    /// Asks by SDO what the PDO does not tell. Nothing waits for the answer, and a lost one is no fault.
    pub(super) fn poll(&mut self, now: Duration, phase: Phase) -> Result<(), Cause> {
        match phase {
            Phase::Enabling => return self.poll_while_enabling(now),
            Phase::Operating => return self.poll_mode(now),
            Phase::Stopping => self.poll_while_stopping(now),
            _ => {}
        }
        Ok(())
    }

    fn poll_mode(&mut self, now: Duration) -> Result<(), Cause> {
        match self.link.sdo.take_outcome() {
            Some((object::MODE_DISPLAY, Ok(shown))) if !self.shows_wanted_mode(&shown) => {
                return Err(self.wrong_mode());
            }
            Some((object::FOLLOWING_ERROR_WINDOW, Err(error))) if !matches!(error, SdoError::Aborted(_)) => {
                self.window.iter_mut().for_each(Window::repeat);
            }
            _ => {}
        }
        self.window.iter_mut().for_each(|window| window.update(&self.link.facts, &mut self.link.sdo));
        if now >= self.next_poll && self.link.sdo.is_idle() {
            self.link.sdo.read(object::MODE_DISPLAY);
            self.next_poll = now + POLL_WHILE_OPERATING;
        }
        Ok(())
    }
}
