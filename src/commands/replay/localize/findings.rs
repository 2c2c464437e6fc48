//! What the localizer made of a log.

use std::fmt;

use hotstick_executive::Digest;
use hotstick_sensing::{Estimate, MAX_SENSORS, NoFix, Phasor};
use serde::{Serialize, Serializer};
use serde_json::json;

use crate::commands::log::printable;

pub(in super::super) struct Findings {
    pub(in super::super) digest: Digest,
    names: Vec<String>,
    jobs: u64,
    fixes: u64,
    last: Option<Estimate>,
    last_fix: Option<Estimate>,
    /// The jobs that saw the mains, and the sum of the frequencies that they measured.
    heard: (u64, f64),
    /// The jobs whose sample rate hid or confused the mains, and the latest such reason.
    blind: (u64, Option<NoFix>),
    /// Each sensor's latest verdict on its channels.
    dead: [[bool; 3]; MAX_SENSORS],
}

impl Findings {
    pub(super) fn new(names: Vec<String>) -> Self {
        let (digest, dead) = Default::default();
        Self {
            digest,
            names,
            jobs: 0,
            fixes: 0,
            last: None,
            last_fix: None,
            heard: (0, 0.0),
            blind: (0, None),
            dead,
        }
    }

    pub(super) fn add_estimate(&mut self, estimate: &Estimate) {
        self.jobs += 1;
        self.last = Some(*estimate);
        match estimate.no_fix {
            None => (self.fixes, self.last_fix) = (self.fixes + 1, self.last),
            Some(NoFix::MainsHidden { .. } | NoFix::MainsAmbiguous { .. }) => {
                self.blind = (self.blind.0 + 1, estimate.no_fix);
                return;
            }
            Some(_) => {}
        }
        if estimate.mains_hz > 0.0 {
            self.heard = (self.heard.0 + 1, self.heard.1 + estimate.mains_hz);
        }
    }

    pub(super) fn add_phasor(&mut self, phasor: &Phasor) {
        self.dead[usize::from(phasor.sensor)] = phasor.dead;
    }

    /// The mean frequency, or why there is none.
    fn mains(&self) -> Result<f64, String> {
        match (self.heard, self.blind) {
            ((heard, _), (blind, Some(reason))) if blind >= heard => Err(self.in_words(reason)),
            ((0, _), _) if self.no_fix() == Some(NoFix::Acquiring) => {
                Err("the log is too short to tell".into())
            }
            ((0, _), _) => Err(NoFix::DeadLine.to_string()),
            ((heard, sum), _) => Ok(sum / heard as f64),
        }
    }

    fn no_fix(&self) -> Option<NoFix> {
        self.last.map_or(Some(NoFix::Acquiring), |last| last.no_fix)
    }

    /// With the name of the sensor in place of its number.
    fn in_words(&self, reason: NoFix) -> String {
        let name = |text: String, (number, name)| text.replace(&format!("magnetometer {number}"), name);
        (1..).zip(self.names.iter().map(String::as_str)).fold(reason.to_string(), name)
    }

    fn dead_channels(&self) -> Vec<String> {
        let of = |(name, dead): (&String, &[bool; 3])| {
            let axes = "xyz".chars().zip(*dead).filter(|&(_, is_dead)| is_dead);
            axes.map(|(axis, _)| format!("{name}.{axis}")).collect::<Vec<_>>()
        };
        self.names.iter().zip(&self.dead).flat_map(of).collect()
    }
}

impl Serialize for Findings {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let last_fix = self.last_fix.map(|fix| {
            json!({"point": fix.point, "direction": fix.direction, "amps_rms": fix.amps_rms, "sigma_m": fix.sigma_m})
        });
        let findings = json!({
            "sensors": self.names,
            "mains_hz": self.mains().ok(),
            "no_mains": self.mains().err(),
            "dead_channels": self.dead_channels(),
            "localizer_jobs": self.jobs,
            "fixes": self.fixes,
            "last_fix": last_fix,
            "no_fix": self.no_fix().map(|reason| self.in_words(reason)),
        });
        findings.serialize(out)
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Sensors   {}", printable(&self.names.join(", ")))?;
        match self.mains() {
            Ok(hz) => writeln!(f, "Mains     {} Hz (measured: {hz:.2} Hz)", if hz < 55.0 { 50 } else { 60 })?,
            Err(reason) => writeln!(f, "Mains     not found: {}", printable(&reason))?,
        }
        let dead = self.dead_channels();
        if !dead.is_empty() {
            writeln!(f, "Faulty    dead channels: {}", printable(&dead.join(", ")))?;
        }
        if let Some(Estimate { point, sigma_m, amps_rms, .. }) = self.last_fix {
            writeln!(
                f,
                "Fix       in {} of {} jobs, last at ({:.4}, {:.4}, {:.4}) m ± {:.1} mm with {amps_rms:.1} A rms",
                self.fixes,
                self.jobs,
                point.x,
                point.y,
                point.z,
                sigma_m * 1e3
            )?;
        }
        match self.no_fix().filter(|_| self.mains().is_ok()) {
            Some(reason) => writeln!(f, "No fix    at the end: {}", printable(&self.in_words(reason))),
            None => Ok(()),
        }
    }
}
