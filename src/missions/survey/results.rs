//! The shot list and the reception statistics of a run.

use std::collections::BTreeSet;
use std::{fmt, io};

use hotstick_drivers::ardupilot::ShotMode;
use hotstick_recording::table::TableWriter;
use hotstick_rt_config::missions::survey::Site;
use hotstick_runtime::printable;
use hotstick_tasks::missions::survey::{Reception, Shot, UtcMark};
use serde::Serialize;

use super::sun::utc_text;

#[derive(Serialize)]
pub(super) struct Results {
    pub(super) shots: ShotList,
    pub(super) reception: Reception,
}

/// Every part of the site has a row: the ones that the run never came to are last.
#[derive(Serialize)]
pub(super) struct ShotList(Vec<Row>);

#[derive(Default, Serialize)]
struct Row {
    keypoint: String,
    part: u16,
    name: Option<String>,
    utc: Option<String>,
    time_s: Option<f64>,
    method: Option<&'static str>,
    pan_deg: Option<f64>,
    tilt_deg: Option<f64>,
    /// Both receivers were RTK fixed as it was aimed.
    fixed: bool,
    skipped: Option<String>,
}

const COLUMNS: [&str; 10] =
    ["keypoint", "part", "name", "utc", "time_s", "method", "pan_deg", "tilt_deg", "fixed", "skipped"];

impl ShotList {
    pub(super) fn new(site: &Site, shots: &[Shot], clock: Option<UtcMark>) -> Self {
        let mut rows: Vec<_> = shots.iter().map(|shot| Row::of_shot(site, shot, clock)).collect();
        let seen: BTreeSet<_> = shots.iter().map(|shot| (shot.keypoint, shot.part)).collect();
        for (number, keypoint) in (1..).zip(&site.keypoints) {
            let missed = (1..=keypoint.targets.len() as u16).filter(|&part| !seen.contains(&(number, part)));
            let skipped = Some("the run did not get to it".to_owned());
            rows.extend(
                missed.map(|part| Row { skipped: skipped.clone(), ..Row::of_part(site, number, part) }),
            );
        }
        Self(rows)
    }

    pub(super) fn achievement(&self) -> String {
        let taken = self.0.iter().filter(|row| row.skipped.is_none()).count();
        format!("{taken} of {} parts were shot", self.0.len())
    }

    pub(super) fn write_csv(&self, out: impl io::Write) -> io::Result<()> {
        let mut table = TableWriter::new(out, COLUMNS)?;
        let figure = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:.3}"));
        for row in &self.0 {
            table.text(&row.keypoint)?;
            table.number(row.part)?;
            table.text(row.name.as_deref().unwrap_or_default())?;
            table.text(row.utc.as_deref().unwrap_or_default())?;
            table.number(figure(row.time_s))?;
            table.text(row.method.unwrap_or_default())?;
            table.number(figure(row.pan_deg))?;
            table.number(figure(row.tilt_deg))?;
            table.number(u8::from(row.fixed))?;
            table.text(row.skipped.as_deref().unwrap_or_default())?;
            table.end_row()?;
        }
        table.flush()
    }
}

impl Row {
    fn of_part(site: &Site, keypoint: u16, part: u16) -> Self {
        Self {
            keypoint: site.keypoint(keypoint).map_or(keypoint.to_string(), |keypoint| keypoint.name.clone()),
            part,
            name: site.part_name(keypoint, part).map(str::to_owned),
            ..Self::default()
        }
    }

    fn of_shot(site: &Site, shot: &Shot, clock: Option<UtcMark>) -> Self {
        Self {
            utc: clock.and_then(|clock| clock.utc_at(shot.time)).map(utc_text),
            time_s: Some(shot.time.as_secs_f64()),
            method: Some(match shot.mode {
                ShotMode::Roi => "roi",
                ShotMode::Relative => "relative",
                ShotMode::Gnss => "gnss",
            }),
            pan_deg: shot.aim.map(|aim| aim.pan_deg),
            tilt_deg: shot.aim.map(|aim| aim.tilt_deg),
            fixed: shot.fixed,
            skipped: shot.skipped.map(|why| why.to_string()),
            ..Self::of_part(site, shot.keypoint, shot.part)
        }
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "keypoint     part  UTC                    time s    pan °   tilt °")?;
        for Row { keypoint, part, name, utc, time_s, pan_deg, tilt_deg, fixed, skipped, .. } in &self.shots.0
        {
            write!(f, "{:<12} {part:4}  {:20}", printable(keypoint), utc.as_deref().unwrap_or_default())?;
            for value in [time_s, pan_deg, tilt_deg] {
                match value {
                    Some(value) => write!(f, "{value:9.2}")?,
                    None => write!(f, "{:9}", "")?,
                }
            }
            name.iter().try_for_each(|name| write!(f, "  {}", printable(name)))?;
            match skipped {
                Some(why) => writeln!(f, "  skipped: {why}")?,
                None if *fixed => writeln!(f, "  RTK fixed")?,
                None => writeln!(f, "  from an earlier fix at this stop")?,
            }
        }
        write!(f, "\n{}", self.reception)
    }
}
