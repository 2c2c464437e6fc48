//! The shot list and the reception statistics of a run.

use std::collections::BTreeSet;
use std::fmt;

use hotstick_drivers::ardupilot::ShotMode;
use hotstick_rt_config::missions::survey::{Method, Site};
use hotstick_tasks::missions::survey::{Reception, Shot, Survey};
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct Results {
    shots: Vec<Row>,
    reception: Reception,
}

#[derive(Default, Serialize)]
struct Row {
    keypoint: String,
    part: u16,
    time_s: Option<f64>,
    method: Option<Method>,
    pan_deg: Option<f64>,
    tilt_deg: Option<f64>,
    /// Both receivers were RTK fixed as it was aimed.
    fixed: bool,
    skipped: Option<String>,
}

impl Results {
    /// Every part of the site has a row: the ones that the run never came to are last.
    pub(super) fn new(site: &Site, survey: &Survey) -> Self {
        let mut shots: Vec<_> = survey.shots().iter().map(|shot| Row::new(site, shot)).collect();
        let seen: BTreeSet<_> = survey.shots().iter().map(|shot| (shot.keypoint, shot.part)).collect();
        for (number, keypoint) in (1..).zip(&site.keypoints) {
            let missed = (1..=keypoint.targets.len() as u16).filter(|&part| !seen.contains(&(number, part)));
            let skipped = Some("the run did not get to it".to_owned());
            shots.extend(missed.map(|part| Row {
                keypoint: keypoint.name.clone(),
                part,
                skipped: skipped.clone(),
                ..Row::default()
            }));
        }
        Self { shots, reception: survey.reception() }
    }

    pub(super) fn achievement(&self) -> String {
        let taken = self.shots.iter().filter(|row| row.skipped.is_none()).count();
        format!("{taken} of {} parts were shot", self.shots.len())
    }
}

impl Row {
    fn new(site: &Site, shot: &Shot) -> Self {
        Self {
            keypoint: site
                .keypoint(shot.keypoint)
                .map_or(shot.keypoint.to_string(), |keypoint| keypoint.name.clone()),
            part: shot.part,
            time_s: Some(shot.time.as_secs_f64()),
            method: Some(match shot.mode {
                ShotMode::Roi => Method::Roi,
                ShotMode::Relative => Method::Relative,
                ShotMode::Gnss => Method::Gnss,
            }),
            pan_deg: shot.aim.map(|aim| aim.pan_deg),
            tilt_deg: shot.aim.map(|aim| aim.tilt_deg),
            fixed: shot.fixed,
            skipped: shot.skipped.map(|why| why.to_string()),
        }
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "keypoint     part   time s    pan °   tilt °")?;
        for Row { keypoint, part, time_s, pan_deg, tilt_deg, fixed, skipped, .. } in &self.shots {
            write!(f, "{:<12} {part:4}", hotstick_runtime::printable(keypoint))?;
            for value in [time_s, pan_deg, tilt_deg] {
                match value {
                    Some(value) => write!(f, "{value:9.2}")?,
                    None => write!(f, "{:9}", "")?,
                }
            }
            match skipped {
                Some(why) => writeln!(f, "  skipped: {why}")?,
                None => writeln!(
                    f,
                    "  {}",
                    if *fixed { "RTK fixed" } else { "from an earlier fix at this stop" }
                )?,
            }
        }
        write!(f, "\n{}", self.reception)
    }
}
