//! The results as cyclictest's JSON. All that is added is a new key, so that readers of its files read these too.

use std::env;

use hotstick_executive::Spin;
use hotstick_runtime::Percentiles;
use serde_json::{Map, Value, json};

use super::Results;
use super::procfs::{self, kernel};
use super::samples::Samples;

/// The version whose output this follows.
const CYCLICTEST_VERSION: &str = "2.40";
const TAIL_POINTS_PER_DECADE: f64 = 8.0;

impl Results<'_> {
    pub(super) fn json(&self) -> Value {
        let (args, threads) = (self.collected.args, &self.collected.threads);
        let date = |time| httpdate::fmt_http_date(time).replace("GMT", "+0000");
        let arguments: Vec<_> =
            env::args_os().map(|argument| argument.to_string_lossy().into_owned()).collect();
        let first = &threads[0].spec;
        json!({
            "file_version": 1,
            "cmdline:": arguments.join(" "),
            "rt_test_version:": CYCLICTEST_VERSION,
            "start_time": date(self.began),
            "end_time": date(self.ended),
            "return_code": u8::from(self.has_failed()),
            "sysinfo": system_json(),
            "num_threads": threads.len(),
            "resolution_in_ns": u8::from(args.nsecs),
            "thread": Map::from_iter(threads.iter().map(|thread| (thread.number.to_string(), thread_json(thread)))),
            "realtime": self.report.realtime && first.is_realtime(),
            "spin": first.spin != Some(Spin::Off),
            "load": self.was_loaded,
            "duration_s": self.report.end.as_secs_f64(),
            "verdict": self.verdict,
            "worst": self.collected.worst.kept,
            "host": self.audit,
        })
    }
}

fn thread_json(thread: &Samples) -> Value {
    json!({
        "histogram": thread.buckets,
        "cycles": thread.cycles,
        "min": thread.min,
        "max": thread.max,
        "avg": (thread.average() * 100.0).round() / 100.0,
        "cpu": thread.spec.core.map_or(-1, |core| core as i64),
        "node": -1,
        "priority": thread.spec.priority,
        "interval_us": thread.spec.period.as_micros() as u64,
        "standby_core": thread.spec.standby_core,
        "takeovers": thread.takeovers,
        "missed": thread.missed,
        "causes": thread.causes,
        "lateness_us": Percentiles::from(&thread.lateness),
        "tail": tail(thread),
    })
}

/// Pairs of a lateness in µs and the share of the starts that were at least that late, down to the worst one.
fn tail(thread: &Samples) -> Vec<[f64; 2]> {
    let cycles = thread.cycles as f64;
    let counts = (0..).map(|step| libm::exp10(f64::from(step) / TAIL_POINTS_PER_DECADE).round());
    let mut counts: Vec<_> = counts.take_while(|&count| count < cycles).chain([cycles]).collect();
    counts.dedup();
    let point = |count: f64| {
        let lateness = thread.lateness.quantile((cycles - count + 0.5) / cycles);
        [lateness.as_nanos() as f64 / 1e3, count / cycles]
    };
    counts.into_iter().rev().filter(|&count| count > 0.0).map(point).collect()
}

fn system_json() -> Value {
    json!({
        "sysname": kernel("ostype"),
        "nodename": kernel("hostname"),
        "release": kernel("osrelease"),
        "version": kernel("version"),
        "machine": env::consts::ARCH,
        "realtime": u8::from(procfs::read("/sys/kernel/realtime") == "1" || kernel("version").contains("PREEMPT_RT")),
        "processor": procfs::processor(),
        "cmdline": procfs::read("/proc/cmdline"),
    })
}
