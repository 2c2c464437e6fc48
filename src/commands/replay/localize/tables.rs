//! The files of `--phasors` and `--estimates`.

use std::{fs, io};

use hotstick_recording::Seconds;
use hotstick_recording::table::TableWriter;
use hotstick_rt_config::Document;
use hotstick_runtime::output::{FileKind, OutputFile, Outputs};
use hotstick_sensing::{Estimate, Phasor};

use crate::commands::replay::Args;

const PHASOR_COLUMNS: [&str; 6] = ["time", "sensor", "mains_hz", "ax", "ay", "az"];
const ESTIMATE_COLUMNS: [&str; 10] = ["time", "fix", "x", "y", "z", "dx", "dy", "dz", "amps_rms", "sigma_m"];
const PHASORS: FileKind = FileKind::new("a table of phasors", |start| has_header(start, &PHASOR_COLUMNS));
const ESTIMATES: FileKind =
    FileKind::new("a table of estimates", |start| has_header(start, &ESTIMATE_COLUMNS));

fn has_header(start: &[u8], columns: &[&str]) -> bool {
    String::from_utf8_lossy(start).lines().next() == Some(&columns.join(","))
}

pub(in crate::commands::replay) struct Tables {
    phasors: Option<Output>,
    estimates: Option<Output>,
    names: Vec<String>,
    /// The size of each sensor's unit in the localizer's.
    scales: Vec<f64>,
}

type Writer = TableWriter<OutputFile>;

/// The first error ends the writing, and is told at the end.
struct Output(io::Result<Writer>);

impl Tables {
    /// `scales` are in the order of the sensors' `names`.
    pub(super) fn claim(
        args: &Args,
        document: &Document,
        names: Vec<String>,
        scales: Vec<f64>,
    ) -> anyhow::Result<Self> {
        let logs = || args.more_logs.iter().chain([&args.read.path]);
        // A bag may be a folder, and its tables may be kept in it.
        let parts = logs().flat_map(fs::read_dir).flatten().flatten().map(|entry| entry.path());
        let parts = parts.filter(|path| path.extension().is_none_or(|extension| extension != "csv"));
        let mut outputs =
            Outputs::new(args.overwrite).reading(logs()).reading(parts).with_profile(&args.profile, document);
        let phasors = outputs.claim_if_named(args.phasors.as_deref(), PHASORS)?;
        let estimates = outputs.claim_if_named(args.estimates.as_deref(), ESTIMATES)?;
        Ok(Self {
            phasors: phasors.map(|file| Output(TableWriter::new(file, PHASOR_COLUMNS))),
            estimates: estimates.map(|file| Output(TableWriter::new(file, ESTIMATE_COLUMNS))),
            names,
            scales,
        })
    }

    pub(super) fn add_phasor(&mut self, stamp: i64, phasor: &Phasor) {
        let (Some(output), sensor) = (&mut self.phasors, usize::from(phasor.sensor)) else { return };
        output.add_row(|row| {
            row.number(Seconds(stamp))?;
            row.text(&self.names[sensor])?;
            row.number(format_args!("{:.3}", phasor.mains_hz))?;
            // Seven digits, whether the unit is the tesla or a converter's count.
            phasor.amplitude.iter().try_for_each(|part| row.number((part / self.scales[sensor]) as f32))
        });
    }

    pub(super) fn add_estimate(&mut self, stamp: i64, estimate: &Estimate) {
        let Some(output) = &mut self.estimates else { return };
        output.add_row(|row| {
            row.number(Seconds(stamp))?;
            row.number(u8::from(estimate.fix()))?;
            let mut place = estimate.point.iter().chain(&estimate.direction);
            place.try_for_each(|part| row.number(format_args!("{part:.6}")))?;
            row.number(format_args!("{:.3}", estimate.amps_rms))?;
            row.number(format_args!("{:.6}", estimate.sigma_m))
        });
    }

    /// Until now, the earlier tables are untouched.
    pub(in crate::commands::replay) fn commit(self) -> anyhow::Result<()> {
        let mut tables = [self.phasors, self.estimates].into_iter().flatten();
        tables.try_for_each(|Output(writer)| writer?.into_inner().commit())
    }
}

impl Output {
    fn add_row(&mut self, write: impl FnOnce(&mut Writer) -> io::Result<()>) {
        if let Ok(writer) = &mut self.0
            && let Err(error) = write(writer).and_then(|()| writer.end_row())
        {
            self.0 = Err(error);
        }
    }
}
