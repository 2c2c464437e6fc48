//! A measurement of a computer's latency: the JSON of `hotstick jitter`, or of cyclictest.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, ensure};
use hotstick_rt_config::read_text;
use serde::Deserialize;
use serde_json::Value;

/// Room for the histograms of a large machine.
const LARGEST_MIB: usize = 64;

/// What cyclictest does not write is optional.
#[derive(Deserialize)]
pub(crate) struct Measurement {
    #[serde(skip)]
    pub(crate) file: String,
    #[serde(rename = "cmdline:", default)]
    pub(crate) command: String,
    #[serde(default)]
    pub(crate) sysinfo: System,
    #[serde(default)]
    resolution_in_ns: u8,
    #[serde(rename = "thread")]
    pub(crate) threads: BTreeMap<u32, Thread>,
    pub(crate) realtime: Option<bool>,
    pub(crate) load: Option<bool>,
    pub(crate) duration_s: Option<f64>,
    pub(crate) verdict: Option<Verdict>,
    /// The audit.
    #[serde(default)]
    pub(crate) host: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct System {
    pub(crate) nodename: String,
    pub(crate) release: String,
    pub(crate) version: String,
    pub(crate) processor: Option<String>,
    pub(crate) cmdline: Option<String>,
}

#[derive(Deserialize)]
pub(crate) struct Verdict {
    pub(crate) passed: bool,
    pub(crate) reason: String,
}

#[derive(Deserialize)]
pub(crate) struct Thread {
    pub(crate) cycles: u64,
    max: u64,
    #[serde(default)]
    histogram: BTreeMap<u64, u64>,
    /// -1 if it was not pinned.
    cpu: Option<i64>,
    pub(crate) standby_core: Option<usize>,
    pub(crate) missed: Option<u64>,
    lateness_us: Option<ExactLateness>,
    #[serde(default)]
    tail: Vec<[f64; 2]>,
}

#[derive(Deserialize)]
struct ExactLateness {
    p50: f64,
    p99: f64,
    p999: f64,
    max: f64,
}

/// So many of a thread's starts, as a share, were at least so late.
#[derive(Clone, Copy)]
pub(crate) struct TailPoint {
    pub(crate) late_us: f64,
    pub(crate) share: f64,
}

impl Thread {
    pub(crate) fn core(&self) -> Option<usize> {
        self.cpu.and_then(|core| core.try_into().ok())
    }
}

impl Measurement {
    /// Whether the file is named or starts as JSON does, and so is no recording.
    pub(crate) fn is_likely(path: &Path) -> bool {
        let mut start = Vec::new();
        if path.is_file() {
            let _ = File::open(path).and_then(|file| file.take(64).read_to_end(&mut start));
        }
        start.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{')
            || (start.is_empty()
                && path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json")))
    }

    pub(crate) fn read(path: &Path) -> anyhow::Result<Self> {
        let (file, text) = (path.display().to_string(), read_text(path, "measurement", LARGEST_MIB)?);
        let measurement: Self = serde_json::from_str(&text).with_context(|| {
            format!("{file}: this is not what `hotstick jitter --json=FILE` or cyclictest writes")
        })?;
        let has_samples = measurement.threads.values().any(|thread| thread.cycles > 0);
        ensure!(has_samples, "{file}: the measurement has no samples; measure again");
        Ok(Self { file, ..measurement })
    }

    fn unit_us(&self) -> f64 {
        if self.resolution_in_ns == 1 { 1e-3 } else { 1.0 }
    }

    pub(crate) fn worst_us(&self, thread: &Thread) -> f64 {
        let whole = thread.max as f64 * self.unit_us();
        thread.lateness_us.as_ref().map_or(whole, |exact| exact.max.max(whole))
    }

    /// The median, p99 and p99.9. `None` where a file without a long enough histogram does not tell.
    pub(crate) fn percentiles_us(&self, thread: &Thread) -> [Option<f64>; 3] {
        if let Some(ExactLateness { p50, p99, p999, .. }) = thread.lateness_us {
            return [p50, p99, p999].map(Some);
        }
        [0.5, 0.99, 0.999].map(|share| {
            let mut seen = 0.0;
            let (&bucket, _) = thread.histogram.iter().find(|&(_, &count)| {
                seen += count as f64;
                seen >= share * thread.cycles as f64
            })?;
            Some(bucket as f64 * self.unit_us())
        })
    }

    /// From the most punctual start to the worst.
    pub(crate) fn tail(&self, thread: &Thread) -> Vec<TailPoint> {
        if !thread.tail.is_empty() {
            return thread.tail.iter().map(|&[late_us, share]| TailPoint { late_us, share }).collect();
        }
        let cycles = thread.cycles.max(1) as f64;
        let mut points = Vec::<TailPoint>::new();
        let mut left = cycles;
        for (&bucket, &count) in &thread.histogram {
            let point = TailPoint { late_us: bucket as f64 * self.unit_us(), share: left / cycles };
            // A million buckets need no million points.
            if points.last().is_none_or(|last| point.late_us > 1.02 * last.late_us) {
                points.push(point);
            }
            left -= count as f64;
        }
        points.push(TailPoint { late_us: self.worst_us(thread), share: 1.0 / cycles });
        points
    }
}
