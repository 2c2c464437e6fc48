//! What no flag can ask of a simulated run: stalls of the whole machine, and an operator who is asked.

use std::time::Duration;

use hotstick_executive::{Clock, Observer, Tap, TaskStats, Time};
use hotstick_rt_config::missions;
use hotstick_tasks::missions::{Activity, Status};
use hotstick_tasks::operator::Operator;

use crate::missions::{Conclusion, Options, prepare};
use crate::profile::ProfileArgs;

fn fly(mission: &str, seed: u64, starts_ms: impl Iterator<Item = u64>, length_ms: u64) -> Conclusion {
    let document = ProfileArgs::default().load(Some(mission)).unwrap();
    let flight = prepare(&document, &Options { seed, ..Options::default() }).unwrap();
    let at = |millis| Time::START + Duration::from_millis(millis);
    let stalls = starts_ms.map(|start| at(start)..at(start + length_ms)).collect();
    let report = flight.executive.run(Clock::VirtualWithStalls(stalls), &mut ()).unwrap();
    assert!(report.tasks[0].tally.skipped > 0);
    let conclusion = (flight.conclude)(&report);
    let truth = conclusion.truth.as_ref().unwrap();
    assert!(truth["contacts"] == 0 && truth["at_rest"] == true, "{mission}, seed {seed}: {truth}");
    conclusion
}

#[test]
fn every_built_in_profile_rides_out_stalls_of_30_ms() {
    for (seed, mission) in (1..).zip(missions::BUILT_IN.iter().map(|(name, _)| *name).chain(["spacer"; 5])) {
        // A prime spacing puts the stalls at every phase of every task.
        let conclusion = fly(mission, seed, (100..120_000).step_by(701), 30);
        assert_eq!(conclusion.failure, None, "{mission}, seed {seed}");
    }
}

#[test]
fn a_stall_of_half_a_second_ends_in_a_safe_stop() {
    for start_ms in [2400, 5000, 10_000, 20_000] {
        assert!(fly("spacer", 1, [start_ms].into_iter(), 500).failure.is_some(), "at {start_ms} ms");
    }
}

/// Agrees to the first step that it is asked about, after a long think, and to no other.
struct Hesitant {
    status: Tap<Status>,
    operator: Operator,
    has_agreed: bool,
}

impl Observer for Hesitant {
    fn poll(&mut self, now: Time, _: &[TaskStats]) {
        match self.status.drain().last().map(|(_, status)| status.activity) {
            Some(Activity::Asking(1)) if !self.has_agreed && now.as_secs_f64() > 30.0 => {
                self.has_agreed = true;
                self.operator.confirm();
            }
            Some(Activity::Asking(2)) => self.operator.interrupt(),
            _ => {}
        }
    }
}

#[test]
fn a_recovery_takes_only_the_steps_that_are_confirmed() {
    let failed = fly("spacer", 1, [20_000].into_iter(), 500);
    let options = Options { confirm: true, ..Options::default() };
    let flight = failed.recovery.unwrap()(&options).unwrap();
    let mut operator = Hesitant { status: flight.status, operator: options.operator, has_agreed: false };
    let recovery = (flight.conclude)(&flight.executive.run(Clock::Virtual, &mut operator).unwrap());

    assert_eq!(recovery.failure.unwrap(), "in `retreat`: the operator stopped the run");
    assert_eq!(recovery.truth.unwrap()["bolts_tight"], true);
    // Tightening takes over half a minute, and began only once it was confirmed.
    assert!(recovery.states.last().unwrap().1.as_secs_f64() > 60.0);
}

#[test]
fn each_live_line_path_waits_for_its_own_confirmation() {
    let profile = ProfileArgs { set: vec!["tree.nodes=200".into()], config: None };
    let options = Options { confirm: true, ..Options::default() };
    let flight = prepare(&profile.load(Some("live-line")).unwrap(), &options).unwrap();
    let mut operator = Hesitant { status: flight.status, operator: options.operator, has_agreed: false };
    let run = (flight.conclude)(&flight.executive.run(Clock::Virtual, &mut operator).unwrap());

    assert_eq!(run.failure.unwrap(), "in `carry`: the operator stopped the run");
    assert!(run.states.last().unwrap().1.as_secs_f64() > 30.0);
    assert_eq!(run.truth.unwrap()["operations_done"], 0);
}
