//! One thread's samples, kept as cyclictest keeps them.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use hotstick_executive::{JobRecord, Latencies, Miss, MissCauses, TaskSpec, Time};
use hotstick_runtime::report::JobTally;

use super::Args;

/// One start.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub(super) cycle: u64,
    pub(super) started: Time,
    pub(super) lateness: Duration,
    /// The same in cyclictest's unit.
    pub(super) value: u64,
    pub(super) is_maximum: bool,
}

pub(super) struct Samples {
    pub(super) number: usize,
    pub(super) spec: TaskSpec,
    pub(super) thread_id: u32,
    /// The unit of the buckets, the extremes and the average.
    unit_ns: u64,
    bucket_count: u64,
    pub(super) cycles: u64,
    pub(super) min: u64,
    pub(super) max: u64,
    last: u64,
    sum: u64,
    /// Only those that are not empty.
    pub(super) buckets: BTreeMap<u64, u64>,
    pub(super) overflows: u64,
    /// The first few cycles that were past the last bucket.
    pub(super) overflow_cycles: Vec<u64>,
    pub(super) lateness: Latencies,
    /// Periods that were lost.
    pub(super) missed: u64,
    pub(super) causes: MissCauses,
    pub(super) takeovers: u64,
    /// For `-v` with `-o`.
    pub(super) largest_unprinted: Option<Sample>,
    /// For the page, if there is to be one.
    pub(super) tally: Option<Box<JobTally>>,
    /// The lateness of a wake-up that cost periods. The job that runs next takes it as its sample.
    overslept_ns: u64,
    overslept_from: Option<Time>,
}

impl Samples {
    pub(super) fn new(number: usize, spec: &TaskSpec, args: &Args) -> Self {
        Self {
            number,
            spec: spec.clone(),
            thread_id: 0,
            unit_ns: args.unit_ns(),
            bucket_count: args.buckets(),
            cycles: 0,
            min: 0,
            max: 0,
            last: 0,
            sum: 0,
            buckets: BTreeMap::new(),
            overflows: 0,
            overflow_cycles: Vec::new(),
            lateness: Latencies::default(),
            missed: 0,
            causes: MissCauses::default(),
            takeovers: 0,
            largest_unprinted: None,
            tally: args.report.is_some().then(Box::default),
            overslept_ns: 0,
            overslept_from: None,
        }
    }

    pub(super) fn add_miss(&mut self, miss: &Miss) {
        if miss.skipped > 0 {
            self.tally.iter_mut().for_each(|tally| tally.add_miss(miss));
            self.missed += miss.skipped;
            self.causes.add(miss);
            self.overslept_from.get_or_insert(miss.release);
            self.overslept_ns = self.overslept_ns.max(miss.noticed.as_nanos() - miss.release.as_nanos());
        }
    }

    pub(super) fn add_job(&mut self, mut job: JobRecord) -> Sample {
        let release = Time::from_nanos(job.index * self.spec.period.as_nanos() as u64) + self.spec.offset;
        job.lateness_ns = job.lateness_ns.max(std::mem::take(&mut self.overslept_ns));
        if let Some(tally) = &mut self.tally {
            tally.add_job(release, &job);
        }
        let lateness_ns = job.lateness_ns;
        let value = lateness_ns / self.unit_ns;
        if value < self.bucket_count {
            *self.buckets.entry(value).or_default() += 1;
        } else {
            self.overflows += 1;
            if self.overflows <= self.bucket_count {
                self.overflow_cycles.push(self.cycles);
            }
        }
        let lateness = Duration::from_nanos(lateness_ns);
        let started = self.overslept_from.take().unwrap_or(release) + lateness;
        let sample = Sample { cycle: self.cycles, started, lateness, value, is_maximum: value > self.max };
        self.lateness.record(lateness_ns);
        self.min = if self.cycles == 0 { value } else { self.min.min(value) };
        (self.max, self.last) = (self.max.max(value), value);
        self.sum += value;
        self.cycles += 1;
        sample
    }

    /// The sample of a stall that no job followed.
    pub(super) fn finish(&mut self) -> Option<Sample> {
        (self.overslept_ns > 0).then(|| {
            let mut last = JobRecord::default();
            last.index = self.cycles + self.missed;
            self.add_job(last)
        })
    }

    pub(super) fn average(&self) -> f64 {
        self.sum as f64 / self.cycles.max(1) as f64
    }
}

/// cyclictest's line for a thread.
impl fmt::Display for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { number, thread_id, cycles, min, last, max, .. } = self;
        let (priority, interval, average) =
            (self.spec.priority, self.spec.period.as_micros(), self.average() as u64);
        let width = if self.unit_ns == 1 { 8 } else { 5 };
        write!(f, "T:{number:2} ({thread_id:5}) P:{priority:2} I:{interval} C:{cycles:7} ")?;
        write!(f, "Min:{min:7} Act:{last:width$} Avg:{average:width$} Max:{max:8}")
    }
}
