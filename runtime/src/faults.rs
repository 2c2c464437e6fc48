//! `--fault KIND[:TARGET]@WHEN`.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use hotstick_executive::Time;
use hotstick_sim::faults::{Fault, KINDS, Kind, Victim, When};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;

use crate::Result;
use crate::graph::MISSION;
use crate::topics::InjectedFault;

/// The kinds that any mission can suffer, with or without a world.
const TASK_KINDS: &[Kind] = &[Kind::TaskStall, Kind::TaskPanic, Kind::SupervisorStall, Kind::HostStall];

/// A fault as typed. Its names mean something only to a mission.
#[derive(Clone, Debug)]
pub(crate) struct FaultArg {
    text: String,
    kind: String,
    target: Option<String>,
    when: String,
}

impl FaultArg {
    /// The same fault for a run that starts `seconds` later, if it is still to come then.
    pub(crate) fn after(&self, seconds: f64) -> Option<Self> {
        let left = self.when.parse::<f64>().ok().filter(|due| *due > seconds)? - seconds;
        Some(Self { when: format!("{left:.3}"), ..self.clone() })
    }

    pub(crate) fn never_fired(&self) -> String {
        format!("the fault {self} never fired")
    }

    /// Refuses a fault that devices in a process of their own cannot bring about.
    pub(crate) fn check_servable(&self) -> Result<()> {
        let is_tasks = KINDS.iter().any(|(name, kind, _)| *name == self.kind && TASK_KINDS.contains(kind));
        ensure!(!is_tasks, "--fault {self}: the tasks run in the other process; use `run --fault`");
        let is_timed = self.when.parse::<f64>().is_ok();
        ensure!(
            is_timed,
            "--fault {self}: the devices cannot see the mission's state; give the time in seconds"
        );
        Ok(())
    }
}

impl FromStr for FaultArg {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (what, when) =
            text.split_once('@').ok_or("write it as KIND[:TARGET]@WHEN, such as task-stall@2.5")?;
        let (kind, target) =
            what.split_once(':').map_or((what, None), |(kind, target)| (kind, Some(target.to_owned())));
        Ok(Self { text: text.to_owned(), kind: kind.to_owned(), target, when: when.to_owned() })
    }
}

impl fmt::Display for FaultArg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// A kind of fault that a mission can suffer, and what it can happen to.
#[derive(Clone)]
pub(crate) struct Injectable {
    pub(crate) kind: &'static str,
    pub(crate) targets: Vec<String>,
}

/// What can go wrong in one mission, and to what.
#[derive(Default)]
pub(crate) struct FaultTargets {
    pub(crate) kinds: Vec<Kind>,
    pub(crate) custom: &'static [&'static str],
    states: &'static [&'static str],
    victims: Vec<(Victim, Vec<String>)>,
}

impl FaultTargets {
    pub(crate) fn new(states: &'static [&'static str], realtime_tasks: Vec<String>) -> Self {
        Self { kinds: TASK_KINDS.into(), custom: &[], states, victims: vec![(Victim::Task, realtime_tasks)] }
    }

    pub(crate) fn name(&mut self, victim: Victim, names: Vec<String>) {
        self.victims.insert(0, (victim, names));
    }

    fn names(&self, victim: Victim) -> &[String] {
        self.victims.iter().find(|(known, _)| *known == victim).map_or(&[], |(_, names)| names)
    }

    pub(crate) fn injectable(&self) -> Vec<Injectable> {
        let shared =
            KINDS.iter().filter(|(_, kind, _)| self.kinds.contains(kind)).map(|&(kind, _, victim)| {
                Injectable {
                    kind,
                    targets: victim.map_or_else(Vec::new, |victim| self.names(victim).to_vec()),
                }
            });
        shared.chain(self.custom.iter().map(|kind| Injectable { kind, targets: Vec::new() })).collect()
    }

    /// Whether `fault` is one that stalls or ends `task`.
    pub(crate) fn strikes(&self, fault: &Fault, task: &str) -> bool {
        match fault.kind {
            Kind::TaskStall | Kind::TaskPanic => self.names(Victim::Task)[fault.target] == task,
            Kind::SupervisorStall => task == MISSION,
            // Any one task can bring it about.
            kind => {
                kind == Kind::HostStall && self.names(Victim::Task).first().is_some_and(|first| first == task)
            }
        }
    }

    /// For the recording. `fault` is what `typed` was resolved to.
    pub(crate) fn describe(&self, typed: &FaultArg, fault: &Fault) -> InjectedFault {
        let victim = KINDS.iter().find(|(_, kind, _)| *kind == fault.kind).and_then(|(.., victim)| *victim);
        let target = victim.and_then(|victim| self.names(victim).get(fault.target)).cloned();
        InjectedFault {
            fault: typed.to_string(),
            kind: typed.kind.clone(),
            target: target.unwrap_or_default(),
        }
    }

    pub(crate) fn resolve(&self, faults: &[FaultArg], seed: u64) -> Result<Vec<Fault>> {
        let mut random = Pcg32::seed_from_u64(seed);
        let resolve = |fault: &FaultArg| {
            self.resolve_one(fault, &mut random).with_context(|| format!("--fault {fault}"))
        };
        faults.iter().map(resolve).collect()
    }

    fn resolve_one(&self, fault: &FaultArg, random: &mut Pcg32) -> Result<Fault> {
        let custom = self.custom.iter().position(|name| *name == fault.kind);
        let (kind, victim) = match (custom, KINDS.iter().find(|(name, ..)| *name == fault.kind)) {
            (Some(_), _) => (Kind::Custom, None),
            (None, Some(&(_, kind, victim))) if self.kinds.contains(&kind) => (kind, victim),
            (None, known) => {
                let choices: Vec<_> = self.injectable().iter().map(|fault| fault.kind).collect();
                let cause = known.map_or(format!("there is no fault `{}`", fault.kind), |_| {
                    "this mission has no such device".to_owned()
                });
                bail!("{cause}; choose from {}", choices.join(", "));
            }
        };
        let target = match (victim.map(|victim| self.names(victim)), &fault.target) {
            (None, None) => custom.unwrap_or(0),
            (None, Some(_)) => bail!("`{}` takes no target", fault.kind),
            (Some([]), _) => bail!("this mission has no such device"),
            (Some(names), Some(target)) => find(names, target)?,
            (Some(names), None) => random.random_range(0..names.len()),
        };
        Ok(Fault { kind, target, when: self.when(&fault.when)? })
    }

    fn when(&self, text: &str) -> Result<When> {
        let state =
            self.states.iter().position(|state| *state == text).map(|state| When::InState(state as u8));
        let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        state
            .or(seconds.map(|seconds| When::At(Time::START + seconds)))
            .ok_or_else(|| anyhow!("`{text}` is neither seconds nor a state: {}", self.states.join(", ")))
    }
}

/// By its whole name, or else by the end of that after a `_`, or else by its number from 1.
fn find(names: &[String], target: &str) -> Result<usize> {
    let numbered = || target.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < names.len());
    let by_ending = || names.iter().position(|name| name.ends_with(&format!("_{target}")));
    let named = names.iter().position(|name| name == target);
    named.or_else(by_ending).or_else(numbered).ok_or_else(|| {
        anyhow!("there is no target `{target}`; choose from {}, or 1 to {}", names.join(", "), names.len())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_name_outranks_the_end_of_another() {
        let names = ["front_wheel", "wheel", "left_claw"].map(str::to_owned);
        assert_eq!(["wheel", "claw", "1"].map(|target| find(&names, target).unwrap()), [1, 2, 0]);
    }
}
