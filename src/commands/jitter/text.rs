//! The results as cyclictest prints them. All that is added is a `#` line, so that readers of its output read
//! this too.

use std::fmt::{self, Display, Formatter};

use hotstick_runtime::Percentiles;

use super::Results;
use super::collector::{Collector, Spike};
use super::samples::Samples;

impl Results<'_> {
    /// What goes to standard output.
    pub(super) fn text(&self) -> impl Display {
        let Collector { args, threads, .. } = &self.collected;
        fmt::from_fn(move |f| {
            if self.idle_states_held {
                writeln!(f, "# /dev/cpu_dma_latency set to {}us", args.latency)?;
            }
            if args.buckets() > 0 && args.histfile.is_none() {
                self.histogram().fmt(f)?;
            } else {
                // Scripts cut the lines of -v at their colons, and would take these for samples.
                if args.quiet || !args.verbose {
                    threads.iter().try_for_each(|thread| writeln!(f, "{thread}"))?;
                }
                self.additions(f)?;
            }
            self.spikes(f)?;
            self.first_break(f)
        })
    }

    pub(super) fn histogram(&self) -> impl Display {
        let Collector { args, threads, .. } = &self.collected;
        fmt::from_fn(move |f| {
            let has_sum = args.histofall.is_some() && threads.len() > 1;
            let with_sum = |value: &dyn Fn(&Samples) -> u64| {
                let values = threads.iter().map(value);
                values.clone().chain(has_sum.then(|| values.sum())).collect::<Vec<u64>>()
            };
            writeln!(f, "# Histogram")?;
            for bucket in 0..args.buckets() {
                let counts = with_sum(&|thread| thread.buckets.get(&bucket).copied().unwrap_or(0));
                let counts: Vec<_> = counts.iter().map(|count| format!("{count:06}")).collect();
                writeln!(f, "{bucket:06} {}", counts.join("\t"))?;
            }
            let maxima = threads.iter().map(|thread| thread.max);
            row(f, "Total", 9, with_sum(&|thread| thread.cycles - thread.overflows))?;
            row(f, "Min Latencies", 5, threads.iter().map(|thread| thread.min))?;
            row(f, "Avg Latencies", 5, threads.iter().map(|thread| thread.average() as u64))?;
            row(f, "Max Latencies", 5, maxima.clone().chain(maxima.max().filter(|_| has_sum)))?;
            row(f, "Histogram Overflows", 5, with_sum(&|thread| thread.overflows))?;
            writeln!(f, "# Histogram Overflow at cycle number:")?;
            threads.iter().try_for_each(|thread| overflow_cycles(f, thread))?;
            self.additions(f)?;
            writeln!(f)
        })
    }

    /// What cyclictest does not tell, with a column per thread.
    fn additions(&self, f: &mut Formatter) -> fmt::Result {
        let Collector { args, threads, worst, .. } = &self.collected;
        let all: Vec<_> = threads.iter().map(|thread| Percentiles::from(&thread.lateness)).collect();
        row(f, "P50 (us)", 0, all.iter().map(|of| format!("{:.3}", of.p50)))?;
        row(f, "P99 (us)", 0, all.iter().map(|of| format!("{:.3}", of.p99)))?;
        row(f, "P99.9 (us)", 0, all.iter().map(|of| format!("{:.3}", of.p999)))?;
        row(f, "Missed Periods", 0, threads.iter().map(|thread| thread.missed))?;
        if args.standby.is_some() {
            row(f, "Standby Takeovers", 0, threads.iter().map(|thread| thread.takeovers))?;
        }
        for (thread, stats) in threads.iter().zip(&self.report.tasks).filter(|(thread, _)| thread.missed > 0)
        {
            let rhythm =
                if stats.looks_throttled() { "; once a second, like real-time throttling" } else { "" };
            writeln!(f, "# Causes in thread {}: {}{rhythm}", thread.number, thread.causes)?;
        }
        worst.kept.iter().try_for_each(|start| writeln!(f, "# Worst: {start}"))?;
        self.report.refusals.iter().try_for_each(|refusal| writeln!(f, "# Best effort: {refusal}"))?;
        self.verdict.iter().try_for_each(|verdict| writeln!(f, "# {verdict}"))
    }

    fn spikes(&self, f: &mut Formatter) -> fmt::Result {
        if self.collected.spike_count == 0 {
            return Ok(());
        }
        writeln!(f)?;
        for Spike { thread, value, monotonic } in &self.collected.spikes {
            writeln!(f, "T:{thread:2} Spike:{value:8}: TS: {:12}", monotonic.as_micros())?;
        }
        writeln!(f, "spikes = {}\n", self.collected.spike_count)
    }

    fn first_break(&self, f: &mut Formatter) -> fmt::Result {
        let Collector { args, threads, trigger: Some(trigger), .. } = &self.collected else { return Ok(()) };
        row(f, "Thread Ids", 5, threads.iter().map(|thread| thread.thread_id))?;
        let Some(first) = trigger.first_break() else { return Ok(()) };
        row(f, "Break thread", 0, [threads[first.task.index()].thread_id])?;
        row(f, "Break value", 0, [first.lateness_ns / args.unit_ns()])
    }
}

fn row(
    f: &mut Formatter,
    label: &str,
    width: usize,
    values: impl IntoIterator<Item: Display>,
) -> fmt::Result {
    write!(f, "# {label}:")?;
    values.into_iter().try_for_each(|value| write!(f, " {value:0width$}"))?;
    writeln!(f)
}

fn overflow_cycles(f: &mut Formatter, thread: &Samples) -> fmt::Result {
    write!(f, "# Thread {}:", thread.number)?;
    thread.overflow_cycles.iter().try_for_each(|cycle| write!(f, " {cycle:05}"))?;
    match thread.overflows - thread.overflow_cycles.len() as u64 {
        0 => writeln!(f),
        others => writeln!(f, " # {others:05} others"),
    }
}
