//! Percentiles of one turn, and medians over the rounds.

use anyhow::Context;
use serde_json::Value;

/// The median, p99, p99.9 and maximum of lateness, in microseconds.
pub(crate) type Lateness = [f64; 4];

const QUANTILES: Lateness = [0.5, 0.99, 0.999, 1.0];

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

pub(crate) fn median_lateness(rounds: impl Iterator<Item = Lateness> + Clone) -> Lateness {
    std::array::from_fn(|place| median(rounds.clone().map(|round| round[place])))
}

fn of_nanos(mut samples: Vec<u64>) -> Lateness {
    samples.sort_unstable();
    QUANTILES.map(|quantile| samples[(quantile * samples.len() as f64).ceil() as usize - 1] as f64 / 1000.0)
}

/// From one of hotstick's `lateness_us`.
pub(crate) fn of_hotstick(percentiles: &Value) -> anyhow::Result<Lateness> {
    let [p50, p99, p999, max] =
        ["p50", "p99", "p999", "max"].map(|key| percentiles[key].as_f64().context(key));
    Ok([p50?, p99?, p999?, max?])
}

/// From a thread of cyclictest's JSON in nanoseconds. What overflowed its histogram is put at the maximum.
pub(crate) fn of_cyclictest(thread: &Value) -> anyhow::Result<Lateness> {
    let number = |value: &Value| value.as_u64().context("cyclictest's JSON lacks a number");
    let mut samples = Vec::new();
    for (bucket, count) in thread["histogram"].as_object().context("cyclictest wrote no histogram")? {
        samples.extend(std::iter::repeat_n(bucket.parse::<u64>()?, number(count)? as usize));
    }
    samples.resize(number(&thread["cycles"])?.max(1) as usize, number(&thread["max"])?);
    Ok(of_nanos(samples))
}

/// From the times at which a periodic task read its clock. The grid is not known, so it is laid through
/// the most punctual of them, and a job is due at the first point after the job before.
pub(crate) fn of_start_times(starts: &[u64], period: u64) -> Lateness {
    /// The first cycles only warm up.
    const WARM_UP: usize = 10;
    /// A start that seems this much earlier than most is nearly a period late.
    const EARLIEST_NS: u64 = 5000;
    let starts = &starts[WARM_UP..];
    let steadiest = starts.windows(2).min_by_key(|pair| (pair[1] - pair[0]).abs_diff(period));
    let shift = period + period / 2 - steadiest.map_or(0, |pair| pair[0] % period);
    let phases = || starts.iter().map(|start| (start + shift) % period);
    let usual = median(phases().map(|phase| phase as f64)) as u64;
    let best = phases().filter(|phase| phase + EARLIEST_NS >= usual).min().unwrap_or(usual);
    let on_grid = |start: u64| start + shift + period - best;
    let lateness = |pair: &[u64]| on_grid(pair[1]).saturating_sub((on_grid(pair[0]) / period + 1) * period);
    of_nanos(starts.windows(2).map(lateness).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn start_times_give_their_lateness_whatever_the_phase_and_across_a_stall() {
        for phase in [0, 499_990, 999_990] {
            let late =
                |job: u64| if job == 50 { 2_700_000 } else { u64::from(!job.is_multiple_of(20)) * 300 };
            let jobs = (0..200).filter(|job| !(51..=52).contains(job));
            let starts: Vec<_> = jobs.map(|job| phase + job * 1_000_000 + late(job)).collect();
            assert_eq!(of_start_times(&starts, 1_000_000), [0.3, 0.3, 2700.0, 2700.0]);
        }
    }
}
