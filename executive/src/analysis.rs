//! Response-time analysis: whether every job meets its deadline if every job keeps to its budget.
//!
//! Each core is a fixed-priority preemptive processor. A job's spin counts as work that arrives
//! before its release, and a task of equal priority counts as more urgent, yet is also held up by
//! this one. So the result is an upper bound. The kernel's own latency is left out: it has to fit in the slack.
//! A standby may get any job of its task, so it counts in full on its own core too.

use std::ops::Range;
use std::time::Duration;

use crate::spec::{Role, TaskThread, threads_of};
use crate::time::{gcd, nanos};
use crate::{Spin, TaskId, TaskSpec};

/// With more jobs than this before a pattern repeats, offsets are ignored. That is quick, and safe.
const MOST_JOBS: u64 = 50_000;

/// The real-time tasks of one core.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CoreAnalysis {
    /// The kernel's number of the core.
    pub core: usize,
    /// The share of its time that budgets and spinning can take.
    pub load: f64,
    /// The most urgent first.
    pub tasks: Vec<Response>,
}

/// The worst case of one task.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Response {
    /// The task's place in the schedule.
    pub task: TaskId,
    /// Whether this is the task's [standby](TaskSpec::standby).
    pub is_standby: bool,
    /// The longest that it spins before a release.
    pub spin: Duration,
    /// The longest from a release to the end of the job. `None` if that can be past the deadline,
    /// or the task could not be declared.
    /// It equals the budget if no other task ever gets in the way.
    pub worst: Option<Duration>,
}

/// Analyses each core that has real-time tasks, in the order of the cores' numbers.
///
/// ```
/// use std::time::Duration;
/// use hotstick_executive::{Spin, TaskSpec, analysis::analyse};
///
/// let ms = Duration::from_millis;
/// let bus = TaskSpec::new("bus", ms(5)).budget(ms(1)).realtime(1, 90);
/// let servo = TaskSpec::new("servo", ms(10)).budget(ms(2)).realtime(1, 80);
/// let worst = |servo| analyse(&[bus.clone(), servo], Spin::Off)[0].tasks[1].worst;
/// assert_eq!(worst(servo.clone()), Some(ms(3)));
/// assert_eq!(worst(servo.offset(ms(1))), Some(ms(2)));
/// ```
pub fn analyse(schedule: &[TaskSpec], spin: Spin) -> Vec<CoreAnalysis> {
    let mut demands: Vec<_> = threads_of(schedule)
        .filter(|thread| thread.spec.is_realtime())
        .filter_map(|thread| {
            Some((thread.spec.core?, Demand::new(&thread, spin.longest(&thread.spec, schedule))))
        })
        .collect();
    demands.sort_by_key(|(core, demand)| (*core, std::cmp::Reverse(demand.priority)));
    let by_core = demands.chunk_by(|a, b| a.0 == b.0);
    by_core.map(|all| analyse_core(all[0].0, &all.iter().map(|entry| entry.1).collect::<Vec<_>>())).collect()
}

/// The longest that a message takes along a chain of tasks, each of which passes on what it gets: from
/// a release of the first until the last one's answer is visible. Logical execution time makes it the
/// same on every machine.
pub fn chain_delay(chain: &[TaskSpec]) -> Duration {
    let [first, rest @ ..] = chain else { return Duration::ZERO };
    let periods = chain.iter().map(|task| nanos(task.period));
    let jobs = hyperperiod(periods).and_then(|span| span.checked_div(nanos(first.period)));
    let Some(jobs) = jobs.filter(|&jobs| jobs <= MOST_JOBS) else {
        return rest.iter().fold(first.deadline, |sum, task| sum + task.period + task.deadline);
    };
    let all_running = chain.iter().map(|task| task.grid().release(0)).max().unwrap_or_default();
    let (grid, start) = (first.grid(), first.grid().released_before(all_running));
    let delay = |job| {
        let pass_on = |visible, task: &TaskSpec| task.grid().deadline(task.grid().released_before(visible));
        rest.iter().fold(grid.deadline(job), pass_on) - grid.release(job)
    };
    (start..start + jobs).map(delay).max().unwrap_or_default()
}

/// What a task asks of its core, in nanoseconds.
#[derive(Clone, Copy)]
struct Demand {
    task: TaskId,
    role: Role,
    priority: u8,
    period: u64,
    /// Of the releases, within the period.
    phase: u64,
    deadline: u64,
    budget: u64,
    spin: u64,
    is_valid: bool,
}

impl Demand {
    fn new(TaskThread { task, role, spec }: &TaskThread, spin: Duration) -> Self {
        let [period, offset, deadline, budget] =
            [spec.period, spec.offset, spec.deadline, spec.budget].map(nanos);
        let (period, is_valid) = (period.max(1), spec.validate().is_ok());
        let spin = nanos(spin).min(period);
        Self {
            task: *task,
            role: *role,
            priority: spec.priority,
            period,
            phase: offset % period,
            deadline,
            budget,
            spin,
            is_valid,
        }
    }

    fn work(&self) -> u64 {
        self.spin.saturating_add(self.budget)
    }

    /// When the thread wakes, up to `end`.
    fn alarms(&self, end: u64) -> impl Iterator<Item = u64> {
        let (first, period) = ((self.phase + self.period - self.spin) % self.period, self.period);
        (0..).map(move |job| first + job * period).take_while(move |&alarm| alarm < end)
    }
}

fn analyse_core(core: usize, demands: &[Demand]) -> CoreAnalysis {
    let respond = |own: &Demand| {
        let urgent = demands.iter().filter(|other| other.task != own.task && other.priority >= own.priority);
        let worst = worst_response(own, &urgent.copied().collect::<Vec<_>>());
        Response {
            task: own.task,
            is_standby: own.role == Role::Standby,
            spin: Duration::from_nanos(own.spin),
            worst: worst.map(Duration::from_nanos),
        }
    };
    CoreAnalysis { core, load: load(demands), tasks: demands.iter().map(respond).collect() }
}

fn load(demands: &[Demand]) -> f64 {
    demands.iter().map(|demand| demand.work() as f64 / demand.period as f64).sum()
}

fn hyperperiod(mut periods: impl Iterator<Item = u64>) -> Option<u64> {
    periods
        .try_fold(1_u64, |span, period| span.checked_mul(period / gcd(span, period).max(1)))
        .filter(|span| (1..u64::MAX / 8).contains(span))
}

fn worst_response(own: &Demand, urgent: &[Demand]) -> Option<u64> {
    if !own.is_valid || load(urgent) >= 1.0 {
        return None;
    }
    let periods = || urgent.iter().chain([own]).map(|demand| demand.period);
    let is_short =
        |span: &u64| periods().map(|period| span / period).fold(0, u64::saturating_add) <= MOST_JOBS;
    match hyperperiod(periods()).filter(is_short) {
        Some(span) if urgent.iter().any(|other| other.priority == own.priority) => {
            response_among_equals(own, urgent, span)
        }
        Some(span) => response_with_offsets(own, urgent, span),
        None => response_at_critical_instant(own, urgent),
    }
}

/// Fits each job into the gaps that the urgent tasks leave. Their pattern repeats from the second
/// hyperperiod on.
fn response_with_offsets(own: &Demand, urgent: &[Demand], hyperperiod: u64) -> Option<u64> {
    let busy = busy_spans(urgent, 3 * hyperperiod);
    let respond = |job: u64| {
        let release = hyperperiod + own.phase + job * own.period;
        let mut end = release + own.budget;
        for span in &busy[busy.partition_point(|span| span.end <= release)..] {
            if span.start >= end.max(release + 1) || end - release > own.deadline {
                break;
            }
            end += span.end - span.start.max(release);
        }
        (end - release <= own.deadline).then_some(end - release)
    };
    (0..hyperperiod / own.period).try_fold(0, |worst, job| Some(respond(job)?.max(worst)))
}

/// Under `SCHED_FIFO` a task keeps the core from its equals while it spins and runs, and their backlog may
/// then delay its next job. So its own jobs are queued with theirs.
fn response_among_equals(own: &Demand, urgent: &[Demand], hyperperiod: u64) -> Option<u64> {
    let mut arrivals = Vec::new();
    for task in urgent.iter().chain([own]) {
        arrivals.extend(task.alarms(4 * hyperperiod).map(|alarm| (alarm, task)));
    }
    arrivals.sort_by_key(|&(alarm, _)| alarm);
    let (mut busy_until, mut worst) = (0_u64, 0);
    for (place, &(alarm, task)) in arrivals.iter().enumerate() {
        if task.task != own.task {
            busy_until = busy_until.max(alarm).saturating_add(task.work());
            continue;
        }
        let release = alarm + own.spin;
        busy_until = busy_until.max(release).saturating_add(own.budget);
        let mut end = busy_until;
        for (alarm, other) in arrivals[place..].iter().filter(|(_, other)| other.task != own.task) {
            if *alarm >= end || end - release > own.deadline {
                break;
            }
            end = end.saturating_add(other.work());
        }
        worst = Some(end - release).filter(|&response| response <= own.deadline)?.max(worst);
    }
    (load(urgent) + own.budget as f64 / own.period as f64 <= 1.0).then_some(worst)
}

/// When any of `tasks` has the core, in order.
fn busy_spans(tasks: &[Demand], end: u64) -> Vec<Range<u64>> {
    let mut arrivals: Vec<_> =
        tasks.iter().flat_map(|task| task.alarms(end).map(|alarm| (alarm, task.work()))).collect();
    arrivals.sort_unstable();
    let mut spans: Vec<Range<u64>> = Vec::new();
    for (alarm, work) in arrivals {
        match spans.last_mut() {
            Some(last) if alarm <= last.end => last.end += work,
            _ => spans.push(alarm..alarm + work),
        }
    }
    spans
}

/// The classic recurrence, in which all tasks wake at once (Joseph and Pandya, "Finding Response
/// Times in a Real-Time System"). An equal may still have work left that this task's last job held up, which
/// counts as jitter of its release.
fn response_at_critical_instant(own: &Demand, urgent: &[Demand]) -> Option<u64> {
    let mut response = own.budget.max(1);
    while response <= own.deadline {
        let interference = urgent.iter().map(|task| {
            let jitter = if task.priority == own.priority { own.work().min(task.deadline) } else { 0 };
            response.saturating_add(jitter).div_ceil(task.period).saturating_mul(task.work())
        });
        let next = interference.fold(own.budget, u64::saturating_add);
        if next <= response {
            return Some(next);
        }
        response = next;
    }
    None
}
