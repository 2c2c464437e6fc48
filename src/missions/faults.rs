//! `--fault KIND[:TARGET]@WHEN`.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use hotstick_executive::Time;
use hotstick_sim::faults::{Fault, KINDS, Kind, Victim, When};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;

/// The kinds that any mission can suffer.
const COMMON_KINDS: &[Kind] = &[
    Kind::DriveFault,
    Kind::NodeReboot,
    Kind::NodeSilent,
    Kind::JointStuck,
    Kind::BusOff,
    Kind::TxFull,
    Kind::FrameLoss,
    Kind::TaskStall,
    Kind::TaskPanic,
    Kind::SupervisorStall,
];

/// A fault as typed. Its target and state mean something only to a mission.
#[derive(Clone, Debug)]
pub(crate) struct FaultArg {
    text: String,
    kind: Kind,
    victim: Option<Victim>,
    target: Option<String>,
    when: String,
}

impl FaultArg {
    /// Refuses a fault that devices in a process of their own cannot bring about.
    pub(crate) fn check_servable(&self) -> anyhow::Result<()> {
        let is_devices = !matches!(self.kind, Kind::TaskStall | Kind::TaskPanic | Kind::SupervisorStall);
        ensure!(is_devices, "--fault {self}: the tasks run in the other process; use `hotstick run --fault`");
        let is_timed = self.when.parse::<f64>().is_ok();
        ensure!(
            is_timed,
            "--fault {self}: the devices cannot see the mission's state; give the time in seconds"
        );
        Ok(())
    }
}

impl FromStr for FaultArg {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (what, when) =
            text.split_once('@').ok_or("write it as KIND[:TARGET]@WHEN, such as drive-fault:3@servo")?;
        let (name, target) =
            what.split_once(':').map_or((what, None), |(name, target)| (name, Some(target.to_owned())));
        let &(_, kind, victim) = KINDS.iter().find(|(known, ..)| *known == name).ok_or_else(|| {
            let known: Vec<_> = KINDS.iter().map(|(known, ..)| *known).collect();
            format!("there is no fault `{name}`; choose from {}", known.join(", "))
        })?;
        if victim.is_none() && target.is_some() {
            return Err(format!("`{name}` takes no target"));
        }
        Ok(Self { text: text.to_owned(), kind, victim, target, when: when.to_owned() })
    }
}

impl fmt::Display for FaultArg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// What can go wrong in one mission.
#[derive(Default)]
pub(super) struct Hazards {
    /// Beyond [`COMMON_KINDS`].
    pub(super) kinds: &'static [Kind],
    pub(super) states: &'static [&'static str],
    pub(super) joints: Vec<String>,
    pub(super) tasks: Vec<String>,
    pub(super) sensors: Vec<String>,
    pub(super) motors: Vec<String>,
}

impl Hazards {
    pub(super) fn resolve(&self, faults: &[FaultArg], seed: u64) -> anyhow::Result<Vec<Fault>> {
        let mut random = Pcg32::seed_from_u64(seed);
        let resolve = |fault: &FaultArg| {
            self.resolve_one(fault, &mut random).with_context(|| format!("--fault {fault}"))
        };
        faults.iter().map(resolve).collect()
    }

    fn resolve_one(&self, fault: &FaultArg, random: &mut Pcg32) -> anyhow::Result<Fault> {
        let kind = fault.kind;
        ensure!(
            COMMON_KINDS.contains(&kind) || self.kinds.contains(&kind),
            "this mission has no such device"
        );
        let names = match fault.victim {
            Some(Victim::Joint) => &self.joints,
            Some(Victim::Task) => &self.tasks,
            Some(Victim::Sensor) => &self.sensors,
            Some(Victim::Motor) => &self.motors,
            _ => return Ok(Fault { kind, target: 0, when: self.when(&fault.when)? }),
        };
        let target = match &fault.target {
            Some(target) => find(names, target)?,
            None => random.random_range(0..names.len()),
        };
        Ok(Fault { kind, target, when: self.when(&fault.when)? })
    }

    fn when(&self, text: &str) -> anyhow::Result<When> {
        let state =
            self.states.iter().position(|state| *state == text).map(|state| When::InState(state as u8));
        let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        state
            .or(seconds.map(|seconds| When::At(Time::START + seconds)))
            .ok_or_else(|| anyhow!("`{text}` is neither seconds nor a state: {}", self.states.join(", ")))
    }
}

/// By name, or by number from 1.
fn find(names: &[String], target: &str) -> anyhow::Result<usize> {
    let numbered = || target.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < names.len());
    let named = names.iter().position(|name| name == target || name.ends_with(&format!("_{target}")));
    named.or_else(numbered).ok_or_else(|| {
        anyhow!("there is no target `{target}`; choose from {}, or 1 to {}", names.join(", "), names.len())
    })
}
