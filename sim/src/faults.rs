//! Faults that are injected on purpose: what they are, and when they fire.

use std::ops::Deref;
use std::time::Duration;

use hotstick_executive::{Job, Receiver, Shutdown, Task, Time};

/// How long after the mission enters a state the faults of that state fire.
pub const INTO_STATE: Duration = Duration::from_millis(500);
/// How long `host-stall` lasts: longer than any watchdog of the built-in profiles.
const HOST_STALL: Duration = Duration::from_millis(300);

/// What goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "`KINDS` names them, and the manual describes them")]
pub enum Kind {
    DriveFault,
    NodeReboot,
    NodeSilent,
    JointStuck,
    BusOff,
    TxFull,
    FrameLoss,
    TaskStall,
    TaskPanic,
    SupervisorStall,
    MagSilent,
    MagFrozen,
    LineDead,
    MotorSilent,
    BoltJammed,
    BoltStripped,
    SerialNoise,
    BaseLost,
    AutopilotSilent,
    HoldCut,
    CameraSilent,
    CameraJump,
    ClawJammed,
    GripLost,
    /// One that a user's world has named for itself. The fault's `target` says which.
    Custom,
    HostStall,
    IoReboot,
    EncoderJump,
    Gust,
    LoadStep,
    EmergencyStop,
    HoldReleased,
}

/// What a kind of fault happens to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it")]
pub enum Victim {
    Joint,
    Task,
    Sensor,
    Motor,
}

/// Each kind's name on the command line, and what its target is, if it has one.
pub const KINDS: &[(&str, Kind, Option<Victim>)] = &[
    ("drive-fault", Kind::DriveFault, Some(Victim::Joint)),
    ("node-reboot", Kind::NodeReboot, Some(Victim::Joint)),
    ("node-silent", Kind::NodeSilent, Some(Victim::Joint)),
    ("joint-stuck", Kind::JointStuck, Some(Victim::Joint)),
    ("bus-off", Kind::BusOff, None),
    ("tx-full", Kind::TxFull, None),
    ("frame-loss", Kind::FrameLoss, None),
    ("task-stall", Kind::TaskStall, Some(Victim::Task)),
    ("task-panic", Kind::TaskPanic, Some(Victim::Task)),
    ("supervisor-stall", Kind::SupervisorStall, None),
    ("host-stall", Kind::HostStall, None),
    ("mag-silent", Kind::MagSilent, Some(Victim::Sensor)),
    ("mag-frozen", Kind::MagFrozen, Some(Victim::Sensor)),
    ("line-dead", Kind::LineDead, None),
    ("motor-silent", Kind::MotorSilent, Some(Victim::Motor)),
    ("bolt-jammed", Kind::BoltJammed, Some(Victim::Motor)),
    ("bolt-stripped", Kind::BoltStripped, Some(Victim::Motor)),
    ("serial-noise", Kind::SerialNoise, None),
    ("base-lost", Kind::BaseLost, None),
    ("autopilot-silent", Kind::AutopilotSilent, None),
    ("hold-cut", Kind::HoldCut, None),
    ("camera-silent", Kind::CameraSilent, None),
    ("camera-jump", Kind::CameraJump, None),
    ("claw-jammed", Kind::ClawJammed, None),
    ("grip-lost", Kind::GripLost, None),
    ("io-reboot", Kind::IoReboot, None),
    ("encoder-jump", Kind::EncoderJump, Some(Victim::Joint)),
    ("gust", Kind::Gust, None),
    ("load-step", Kind::LoadStep, None),
    ("emergency-stop", Kind::EmergencyStop, None),
    ("hold-released", Kind::HoldReleased, None),
];

/// The share of frames or bytes that `frame-loss` and `serial-noise` spoil.
pub(crate) const NOISE_SHARE: f64 = 0.01;

/// When a fault fires.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// At this time.
    At(Time),
    /// Half a second after the mission enters the state with this index.
    InState(u8),
}

/// One fault of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    /// What goes wrong.
    pub kind: Kind,
    /// Which of its possible victims, counted from 0.
    pub target: usize,
    /// When.
    pub when: When,
}

/// Fires faults as they fall due.
pub struct Schedule {
    /// Each fault, and whether it has fired.
    faults: Vec<(Fault, bool)>,
    stages: Receiver<(u8, Time)>,
}

impl Schedule {
    /// `stages` carries the mission's state, and when it was entered.
    pub fn new(faults: impl IntoIterator<Item = Fault>, stages: Receiver<(u8, Time)>) -> Self {
        Self { faults: faults.into_iter().map(|fault| (fault, false)).collect(), stages }
    }

    /// Whether each fault has fired, in the order given.
    pub fn fired(&self) -> impl Iterator<Item = bool> {
        self.faults.iter().map(|&(_, fired)| fired)
    }

    /// The next fault that is due by `now`.
    pub fn next_due(&mut self, job: &mut Job, now: Time) -> Option<Fault> {
        while let Some((state, entered)) = self.stages.recv(job) {
            for (fault, _) in self.faults.iter_mut().filter(|(fault, _)| fault.when == When::InState(state)) {
                fault.when = When::At(entered + INTO_STATE);
            }
        }
        let is_due = |fault: &Fault| matches!(fault.when, When::At(due) if due <= now);
        let (fault, fired) = self.faults.iter_mut().find(|(fault, fired)| !fired && is_due(fault))?;
        *fired = true;
        Some(*fault)
    }

    /// When the first fault fired that calls for a stop.
    pub fn first_harm(&self) -> Option<Time> {
        let is_harmful = |fault: &Fault| {
            !matches!(
                fault.kind,
                Kind::FrameLoss | Kind::SerialNoise | Kind::BaseLost | Kind::Gust | Kind::LoadStep
            )
        };
        let times = self.faults.iter().filter_map(|(fault, fired)| match fault.when {
            When::At(time) if *fired && is_harmful(fault) => Some(time),
            _ => None,
        });
        times.min()
    }
}

/// A task that can be made to stall for good, to panic, or to stall the whole host.
pub struct Sabotaged<T> {
    task: T,
    schedule: Option<Schedule>,
    stalled: bool,
    spins: bool,
}

impl<T> Sabotaged<T> {
    /// `schedule` has the faults of this task alone.
    pub fn new(task: T, schedule: Option<Schedule>) -> Self {
        Self { task, schedule, stalled: false, spins: false }
    }

    /// Makes a stall a job that spins and never returns, and not only one that does nothing. That needs
    /// the wall clock, where the task has a thread to itself.
    pub fn spinning(self, spins: bool) -> Self {
        Self { spins, ..self }
    }
}

impl<T> Deref for Sabotaged<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.task
    }
}

impl<T: Task> Task for Sabotaged<T> {
    fn step(&mut self, job: &mut Job) {
        if let Some(fault) = self.schedule.as_mut().and_then(|schedule| schedule.next_due(job, job.now())) {
            match fault.kind {
                Kind::TaskPanic => panic!("the injected fault `task-panic`"),
                Kind::HostStall => job.rehearse_stall(HOST_STALL),
                _ if self.spins => loop {
                    std::hint::spin_loop();
                },
                _ => self.stalled = true,
            }
        }
        if !self.stalled {
            self.task.step(job);
        }
    }

    fn shut_down(&mut self, job: &mut Job) -> Shutdown {
        if self.stalled { Shutdown::Done } else { self.task.shut_down(job) }
    }
}
