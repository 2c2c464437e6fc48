//! One task's jobs, boiled down to a bounded size in which every one of them still shows.

use hotstick_executive::{JobRecord, Latencies, Miss, MissCauses, Time};

/// Spans are sorted into bins of equal ratio, from this up. Shorter ones count as this.
const SHORTEST_NS: f64 = 10.0;
const BINS_PER_DECADE: f64 = 12.0;
/// One bit of a word for each, which reaches to 7 minutes.
const BINS: usize = u128::BITS as usize;
/// When the run outgrows this many columns of time, they are merged in pairs.
const MOST_COLUMNS: usize = 512;
pub(super) const MOST_LISTED_MISSES: usize = 200;

/// The lower edge of a bin.
pub(super) fn bin_edge_ns(bin: usize) -> f64 {
    SHORTEST_NS * libm::exp10(bin as f64 / BINS_PER_DECADE)
}

fn bin_of(nanos: u64) -> usize {
    ((libm::log10(nanos as f64 / SHORTEST_NS) * BINS_PER_DECADE) as usize).min(BINS - 1)
}

/// Spans of one kind.
#[derive(Clone)]
pub(super) struct Spans {
    pub(super) latencies: Latencies,
    pub(super) counts: [u64; BINS],
    pub(super) over_time: Scatter,
}

impl Default for Spans {
    fn default() -> Self {
        Self { latencies: Latencies::default(), counts: [0; BINS], over_time: Scatter::default() }
    }
}

impl Spans {
    fn add(&mut self, time: Time, nanos: u64) {
        let bin = bin_of(nanos);
        self.latencies.record(nanos);
        self.counts[bin] += 1;
        self.over_time.add(time, bin);
    }
}

/// Which bins were hit in each column of time.
#[derive(Clone, Default)]
pub(super) struct Scatter {
    columns: Vec<u128>,
    /// A column is two to the power of this many nanoseconds wide.
    width_bits: u32,
}

impl Scatter {
    fn add(&mut self, time: Time, bin: usize) {
        while time.as_nanos() >> self.width_bits >= MOST_COLUMNS as u64 {
            self.columns = self.columns.chunks(2).map(|pair| pair[0] | pair[pair.len() - 1]).collect();
            self.width_bits += 1;
        }
        let column = (time.as_nanos() >> self.width_bits) as usize;
        self.columns.resize(self.columns.len().max(column + 1), 0);
        self.columns[column] |= 1 << bin;
    }

    /// Each upright run of cells that were hit, by its two ends in seconds and nanoseconds.
    pub(super) fn strokes(&self) -> Vec<[[f64; 2]; 2]> {
        let mut strokes = Vec::new();
        for (column, &hits) in self.columns.iter().enumerate() {
            let time = (column as f64 + 0.5) * (1_u64 << self.width_bits) as f64 / 1e9;
            let (lowest, highest) = (hits & !(hits << 1), hits & !(hits >> 1));
            let bins = |bits: u128| (0..BINS).filter(move |bin| bits >> bin & 1 == 1);
            let middle = |bin| [time, (bin_edge_ns(bin) * bin_edge_ns(bin + 1)).sqrt()];
            strokes.extend(bins(lowest).zip(bins(highest)).map(|(low, high)| [middle(low), middle(high)]));
        }
        strokes
    }
}

/// One task's jobs in bounded memory, for the charts of its timing.
#[derive(Clone, Default)]
pub struct JobTally {
    pub(super) jobs: u64,
    pub(super) lateness: Spans,
    pub(super) wake: Spans,
    pub(super) run: Spans,
    pub(super) causes: MissCauses,
    /// How long after its release each miss was noticed.
    pub(super) missed: Scatter,
    /// The longest ones, longest first.
    pub(super) misses: Vec<Miss>,
}

impl JobTally {
    /// Counts a job that ran.
    pub fn add_job(&mut self, release: Time, job: &JobRecord) {
        self.jobs += 1;
        self.lateness.add(release, job.lateness_ns);
        self.wake.add(release, job.wake_ns);
        self.run.add(release, job.run_ns);
    }

    /// Counts a wake-up that was too late for its job as a start, as a run's result does.
    pub(super) fn add_lost_start(&mut self, miss: &Miss) {
        self.lateness.add(miss.release, delay_ns(miss));
    }

    /// Counts a late job, or releases that were lost together.
    pub fn add_miss(&mut self, miss: &Miss) {
        self.causes.add(miss);
        self.missed.add(miss.release, bin_of(delay_ns(miss)));
        let place = self.misses.partition_point(|listed| delay_ns(listed) >= delay_ns(miss));
        self.misses.insert(place, *miss);
        self.misses.truncate(MOST_LISTED_MISSES);
    }

    pub(crate) fn missed_deadlines(&self) -> u64 {
        self.causes.iter().fold(0, |sum, (_, count)| sum.saturating_add(count))
    }
}

pub(super) fn delay_ns(miss: &Miss) -> u64 {
    miss.noticed.as_nanos().saturating_sub(miss.release.as_nanos())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_late_job_in_an_hour_keeps_its_place() {
        let (mut tally, mut job) = (JobTally::default(), JobRecord::default());
        for millisecond in 0..3_600_000 {
            job.lateness_ns = if millisecond == 2_000_000 { 7_000_000 } else { 12 };
            tally.add_job(Time::from_nanos(millisecond * 1_000_000), &job);
        }
        let strokes = tally.lateness.over_time.strokes();
        assert!(strokes.len() <= MOST_COLUMNS + 1);
        let late: Vec<_> = strokes.iter().filter(|[_, high]| high[1] > 100.0).collect();
        let [[[time, low], [_, high]]] = late[..] else { panic!("{late:?}") };
        assert!((time - 2000.0).abs() < 9.0 && low == high && (high / 7e6 - 1.0).abs() < 0.11, "{late:?}");
        assert_eq!(tally.lateness.counts[bin_of(7_000_000)], 1);
    }
}
