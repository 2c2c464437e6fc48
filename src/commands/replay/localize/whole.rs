//! All of a log's samples in order, for work that goes over them more than once.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use hotstick_recording::Log;
use hotstick_rt_config::Document;
use hotstick_sensing::{Config, FieldSample};

use super::super::Args;
use super::super::preview::Preview;
use super::{Localization, Sample, Source};
use crate::commands::log::{ReadArgs, warn};

/// Nearly half an hour of three sensors at 200 Hz.
const MAX_SAMPLES: u64 = 1_000_000;
/// A sample is put in its place if it comes no more than this many too late: some seconds' worth.
const REORDERED: usize = 4096;

pub(crate) struct FieldLog {
    /// By index: each sensor's name in the profile, or else in the log.
    pub(crate) names: Vec<String>,
    pub(crate) settings: Config,
    log: Log,
    /// As it is before the first message.
    source: Source,
}

impl FieldLog {
    pub(crate) fn open(read: ReadArgs, sensors: Vec<String>, document: &Document) -> anyhow::Result<Self> {
        let args = Args::for_samples(read, sensors);
        let path = args.read.path.display();
        let (log, preview) = Preview::of(args.read.open()?, &args)?;
        let count: u64 = preview.sensors.iter().map(|sensor| sensor.samples).sum();
        ensure!(
            count <= MAX_SAMPLES,
            "{path}: {count} samples are past the limit of {MAX_SAMPLES}; use a shorter log"
        );
        let Localization { settings, source, known_as, .. } =
            Localization::prepare(&args, &preview, document)?
                .with_context(|| format!("{path}: no samples"))?;
        preview.summary.warnings.iter().for_each(warn);
        Ok(Self { names: known_as, settings, log, source })
    }

    /// Shows `take` the samples that have a pose, in the order of their stamps, which start at zero.
    pub(crate) fn read(&self, take: &mut dyn FnMut(FieldSample)) -> anyhow::Result<()> {
        let (mut log, mut source) = (self.log.reopen(self.log.clock())?, self.source.clone());
        let (mut origin, mut latest) = (None, i64::MIN);
        let mut pass_on = |sample: Sample| {
            if sample.stamp >= latest {
                latest = sample.stamp;
                sample.since(*origin.get_or_insert(sample.stamp)).into_iter().for_each(&mut *take);
            }
        };
        let (mut read, mut waiting, mut count) = (Vec::new(), BTreeMap::new(), 0_u64);
        while let Some(message) = log.next_message()? {
            source.read(&message, &mut read)?;
            for sample in read.drain(..).filter(|sample| sample.pose.is_some()) {
                count += 1;
                waiting.insert((sample.stamp, count), sample);
            }
            while waiting.len() > REORDERED
                && let Some((_, earliest)) = waiting.pop_first()
            {
                pass_on(earliest);
            }
        }
        waiting.into_values().for_each(pass_on);
        ensure!(
            count > 0,
            "{}: no sample has both a pose and a known unit; a table needs the columns bx_ut, by_ut, bz_ut, x, y, z, \
             qx, qy, qz and qw, and a bag needs joint states",
            log.path().display()
        );
        Ok(())
    }
}
