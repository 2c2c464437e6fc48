//! `hotstick survey reception`: the statistics of a receiver's log.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use hotstick_drivers::ubx::{Decoder, HeadingFault, Message};
use hotstick_rt_config::missions::survey::{Rover, SurveyProfile};
use hotstick_runtime::{App, Exit, ProfileArgs, print_result};
use hotstick_tasks::missions::survey::Reception;
use serde::Serialize;

/// Prints satellites, dilution of precision, the share of time fixed, and which headings would count
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick survey reception rover.ubx --set rover.baseline_m=0.9")]
pub(super) struct Args {
    /// A u-blox receiver's raw output; NMEA and RTCM in it are passed over
    log: PathBuf,
    #[command(flatten)]
    profile: ProfileArgs,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Default, Serialize)]
struct Statistics {
    #[serde(flatten)]
    reception: Reception,
    /// Those that the receiver calls RTK, and the mission would not use. By the reason.
    positions_refused: BTreeMap<String, u64>,
    headings_accepted: u64,
    /// By the reason.
    headings_refused: BTreeMap<String, u64>,
}

pub(super) fn run(args: Args, app: &App) -> anyhow::Result<Exit> {
    let rover = args.profile.load(app, Some("survey"))?.profile::<SurveyProfile>()?.mission.rover;
    let cannot_read = || format!("cannot read {}", args.log.display());
    let mut log = BufReader::new(File::open(&args.log).with_context(cannot_read)?);
    let (mut decoder, mut statistics) = (Decoder::default(), Statistics::default());
    while let mut bytes @ [_, ..] = log.fill_buf().with_context(cannot_read)? {
        let count = bytes.len();
        while let Some(message) = decoder.decode(&mut bytes) {
            statistics.add(&message, &rover);
        }
        log.consume(count);
    }
    ensure!(
        statistics.reception != Reception::default(),
        "{}: it holds no UBX NAV-PVT, NAV-DOP or NAV-RELPOSNED; switch them on in the receiver",
        args.log.display()
    );
    print_result(&statistics, args.json)?;
    Ok(Exit::Success)
}

impl Statistics {
    fn add(&mut self, message: &Message, rover: &Rover) {
        match message {
            Message::Pvt(position) => {
                self.reception.add_position(position);
                let reason = match position.fix_type {
                    _ if position.valid_carrier() == position.carrier => return,
                    3 => "the receiver marks the fix as not valid".to_owned(),
                    other => format!("fix type {other}; only 3 counts, which is 3D without dead reckoning"),
                };
                *self.positions_refused.entry(reason).or_default() += 1;
            }
            Message::Dop(dop) => self.reception.add_dop(dop),
            Message::RelPosNed(baseline) => {
                self.reception.add_baseline(baseline.carrier());
                let reason = match baseline.heading(rover.baseline_m, rover.baseline_tolerance_m) {
                    Ok(_) => return self.headings_accepted += 1,
                    Err(HeadingFault::WrongLength { .. }) => {
                        "the antennas' distance is not `rover.baseline_m`".to_owned()
                    }
                    Err(fault) => fault.to_string(),
                };
                *self.headings_refused.entry(reason).or_default() += 1;
            }
            _ => {}
        }
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.reception)?;
        for (reason, count) in &self.positions_refused {
            writeln!(f, "            {count} RTK positions refused: {reason}")?;
        }
        write!(f, "headings    {} accepted", self.headings_accepted)?;
        self.headings_refused
            .iter()
            .try_for_each(|(reason, count)| write!(f, "\n            {count} refused: {reason}"))
    }
}
