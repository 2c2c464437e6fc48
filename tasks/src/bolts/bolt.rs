//! One bolt, judged from its motor's turns and current. It is taken to spin freely once it is right out.

use std::time::Duration;

use hotstick_drivers::dynamixel::Feedback;
use serde::{Deserialize, Serialize};

use super::presence::{CHECK_RPM, PresenceCheck};
use super::{BoltCommand, BoltState, Settings};

/// How far an interrupted bolt is backed off, to be clear of its seat.
const BACK_OFF_TURNS: f64 = 0.5;
/// Unscrewing goes this far past the count, which may have lost a little in an earlier stop.
const OVERRUN_TURNS: f64 = 0.25;
/// A jaw with no conductor in it closes past the window of turns, by no more than this. A stripped bolt goes on.
const EMPTY_TURNS: f64 = 2.0;
/// A driven bolt gains this much within the hold time and `STALL_GRACE`, or it is stuck.
const PROGRESS_TURNS: f64 = 0.02;
const STALL_GRACE: Duration = Duration::from_secs(3);
/// Lost answers can make a sound seat look abrupt, so it is approached again before it is called a jam.
const SEATING_RETRIES: u8 = 2;
/// A motor pushes on, and then brakes, for up to this long after the sample that showed its bolt tight.
const RUN_ON: Duration = Duration::from_millis(100);
/// More than one count of the motor's encoder.
const GIVE_TURNS: f64 = 1.5 / 4096.0;

/// What a bolt is doing, or how it was left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum BoltPhase {
    /// Right out.
    Open,
    /// Stopped on the way, or not yet looked at.
    Between,
    /// Turning in, or holding against its seat.
    Tightening,
    /// Over the current limit for the hold time, within the window of turns.
    Tight,
    /// Turning out.
    Unscrewing,
}

/// Why a bolt cannot be made tight, or open.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum BoltFault {
    #[error("is jammed: it stalled after {turns:.2} turns, too few for it to be tight")]
    Jammed { turns: f64 },
    #[error("is jammed: it stalled after {turns:.2} turns, too abruptly for a clamp that closes")]
    JammedAtSeat { turns: f64 },
    #[error("is stripped: it is still not tight after {turns:.2} turns")]
    Stripped { turns: f64 },
    #[error("does not turn, at {amps:.2} A: free it, or raise the torque cap")]
    Stuck { amps: f64 },
    #[error(
        "has no wire in its jaw, which closed only after {turns:.2} turns, past `bolts.max_turns`: the jaw is \
         not where the profile puts it, or the wire is thinner"
    )]
    EmptyJaw { turns: f64 },
    #[error(
        "is missing, so the tool is empty: the motor runs on {amps:.3} A, less than `bolts.loaded_current_a`. Load a \
         spacer, with both bolts in their wrenches"
    )]
    Missing { amps: f64 },
}

pub(super) struct Bolt {
    settings: Settings,
    phase: BoltPhase,
    /// The bolt's turns when the motor's were zero. While `counted` is false, the most that they can be.
    origin: f64,
    counted: bool,
    /// Where unscrewing ends.
    out_to: f64,
    retries: u8,
    command: BoltCommand,
    motor: Option<Feedback>,
    watch: Watch,
    /// Until the bolt has been found in its wrench.
    presence: Option<PresenceCheck>,
}

/// What has been seen since the motor last started.
#[derive(Clone, Copy, Default)]
struct Watch {
    progress: Option<(Duration, f64)>,
    loaded_from_turns: Option<f64>,
    over_limit_since: Option<Duration>,
    /// The latest of the slowest samples in the hold. A sound bolt only slows down from there.
    slowest: Option<Feedback>,
    tight_at: Option<Duration>,
}

impl Bolt {
    pub(super) fn new(settings: Settings, turns: Option<f64>) -> Self {
        Self {
            settings,
            phase: if turns == Some(0.0) { BoltPhase::Open } else { BoltPhase::Between },
            origin: turns.unwrap_or(settings.window_turns[1] + EMPTY_TURNS),
            counted: turns.is_some(),
            out_to: 0.0,
            retries: SEATING_RETRIES,
            command: BoltCommand::Stop,
            motor: None,
            watch: Watch::default(),
            presence: None,
        }
    }

    /// Makes an open bolt count as open only once it has passed `check`, which unscrewing carries out.
    pub(super) fn require_presence(&mut self, check: PresenceCheck) {
        if self.phase == BoltPhase::Open {
            (self.phase, self.presence) = (BoltPhase::Between, Some(check));
        }
    }

    pub(super) fn state(&self) -> BoltState {
        BoltState { phase: self.phase, turns: self.counted.then(|| self.turns().max(0.0)), motor: self.motor }
    }

    fn inward(&self) -> f64 {
        self.settings.rpm.signum()
    }

    fn turns(&self) -> f64 {
        self.origin + self.inward() * self.motor.map_or(0.0, |motor| motor.turns)
    }

    /// The speed at which the motor is to turn.
    pub(super) fn obey(&mut self, command: BoltCommand) -> f64 {
        if std::mem::replace(&mut self.command, command) != command {
            self.begin(command);
        }
        match self.phase {
            BoltPhase::Tightening => self.settings.rpm,
            BoltPhase::Unscrewing if self.presence.is_some() => -self.inward() * CHECK_RPM,
            BoltPhase::Unscrewing => -self.settings.rpm,
            BoltPhase::Open | BoltPhase::Between | BoltPhase::Tight => 0.0,
        }
    }

    fn begin(&mut self, command: BoltCommand) {
        let is_near_seat = self.turns() > self.settings.window_turns[0] - BACK_OFF_TURNS;
        match (command, self.phase) {
            (BoltCommand::Stop, BoltPhase::Tightening | BoltPhase::Unscrewing) => {
                self.enter(BoltPhase::Between)
            }
            (BoltCommand::Stop, _) | (BoltCommand::Tighten, BoltPhase::Tight) => {}
            (BoltCommand::Unscrew, BoltPhase::Open) => {}
            (BoltCommand::Tighten, _) if self.counted && !is_near_seat => self.tighten(),
            (BoltCommand::Tighten, _) if self.counted => self.unscrew_to(self.turns() - BACK_OFF_TURNS),
            (BoltCommand::Tighten | BoltCommand::Unscrew, _) => self.unscrew_to(-OVERRUN_TURNS),
        }
    }

    fn enter(&mut self, phase: BoltPhase) {
        (self.phase, self.watch) = (phase, Watch::default());
    }

    fn tighten(&mut self) {
        self.presence = None;
        // Turns past the end of the thread count for nothing.
        self.origin -= self.turns().min(0.0);
        self.enter(BoltPhase::Tightening);
    }

    fn unscrew_to(&mut self, turns: f64) {
        self.out_to = turns;
        self.enter(BoltPhase::Unscrewing);
    }

    pub(super) fn observe(&mut self, motor: Feedback) -> Result<(), BoltFault> {
        self.motor = Some(motor);
        match self.phase {
            BoltPhase::Tightening => self.judge_tightness(motor)?,
            BoltPhase::Unscrewing if self.presence.is_some() => self.judge_presence(motor)?,
            BoltPhase::Unscrewing if self.turns() <= self.out_to => {
                self.counted = true;
                if self.command == BoltCommand::Tighten {
                    self.tighten()
                } else {
                    self.enter(BoltPhase::Open)
                }
            }
            BoltPhase::Unscrewing => {}
            BoltPhase::Tight => {
                self.judge_run_on(motor);
                return Ok(());
            }
            BoltPhase::Open | BoltPhase::Between => return Ok(()),
        }
        self.judge_progress(motor)
    }

    fn judge_presence(&mut self, motor: Feedback) -> Result<(), BoltFault> {
        if self.presence.as_mut().map_or(Ok(true), |check| check.observe(motor))? {
            self.presence = None;
            self.enter(BoltPhase::Open);
        }
        Ok(())
    }

    fn judge_tightness(&mut self, motor: Feedback) -> Result<(), BoltFault> {
        let Settings { current_limit, hold, window_turns: [fewest, most], seating_turns, rpm, .. } =
            self.settings;
        let (turns, load) = (self.turns(), self.inward() * motor.current.amps / current_limit.amps);
        if turns > most + EMPTY_TURNS {
            return Err(BoltFault::Stripped { turns });
        }
        let runs_freely = load < 0.5 && motor.rpm / rpm > 0.3;
        if runs_freely {
            self.watch.loaded_from_turns = None;
        } else {
            self.watch.loaded_from_turns.get_or_insert(turns);
        }
        if load <= 1.0 {
            (self.watch.over_limit_since, self.watch.slowest) = (None, None);
            return Ok(());
        }
        if self.watch.slowest.is_none_or(|slowest| motor.rpm.abs() <= slowest.rpm.abs()) {
            self.watch.slowest = Some(motor);
        }
        // However short the hold, one sample is never enough.
        match self.watch.over_limit_since {
            None => self.watch.over_limit_since = Some(motor.at),
            Some(since) if motor.at.saturating_sub(since) < hold => {}
            Some(_) if turns < fewest => return Err(BoltFault::Jammed { turns }),
            Some(_) if turns > most => return Err(BoltFault::EmptyJaw { turns }),
            Some(_) if self.watch.loaded_from_turns.is_none_or(|from| turns - from < seating_turns) => {
                self.retries = self.retries.checked_sub(1).ok_or(BoltFault::JammedAtSeat { turns })?;
                self.unscrew_to(turns - BACK_OFF_TURNS);
            }
            Some(_) => (self.phase, self.watch.tight_at) = (BoltPhase::Tight, Some(motor.at)),
        }
        Ok(())
    }

    /// A thread that gives way as the hold ends shows only in where its motor comes to rest. Another hold settles it.
    fn judge_run_on(&mut self, motor: Feedback) {
        let Some((tight_at, slowest)) = self.watch.tight_at.zip(self.watch.slowest) else { return };
        let creep = slowest.rpm.abs() / 60.0 * motor.at.saturating_sub(slowest.at).as_secs_f64();
        if self.inward() * (motor.turns - slowest.turns) > creep + GIVE_TURNS {
            let is_wanted = self.command == BoltCommand::Tighten;
            self.phase = if is_wanted { BoltPhase::Tightening } else { BoltPhase::Between };
            self.watch = Watch { loaded_from_turns: self.watch.loaded_from_turns, ..Watch::default() };
        } else if motor.at > tight_at + RUN_ON {
            self.watch.tight_at = None;
        }
    }

    fn judge_progress(&mut self, motor: Feedback) -> Result<(), BoltFault> {
        let (since, turns) = *self.watch.progress.get_or_insert((motor.at, motor.turns));
        if (motor.turns - turns).abs() >= PROGRESS_TURNS {
            self.watch.progress = Some((motor.at, motor.turns));
        } else if motor.at.saturating_sub(since) > self.settings.hold + STALL_GRACE {
            return Err(BoltFault::Stuck { amps: motor.current.amps.abs() });
        }
        Ok(())
    }
}
