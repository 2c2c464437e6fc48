//! The paper's statistics of GNSS reception, for a run or for a log.

use std::fmt;

use hotstick_drivers::ubx::{Carrier, NavDop, NavPvt};
use serde::Serialize;

/// The mean, spread and range of a series.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Spread {
    /// How many values there were.
    pub count: u64,
    /// Their mean.
    pub mean: f64,
    /// Their standard deviation.
    pub deviation: f64,
    /// The least.
    pub min: f64,
    /// The greatest.
    pub max: f64,
}

/// Welford's update.
fn add(series: &mut Option<Spread>, value: f64) {
    let spread =
        series.get_or_insert(Spread { count: 0, mean: value, deviation: 0.0, min: value, max: value });
    let squares = spread.deviation * spread.deviation * spread.count as f64;
    let step = value - spread.mean;
    spread.count += 1;
    spread.mean += step / spread.count as f64;
    spread.deviation = ((squares + step * (value - spread.mean)) / spread.count as f64).sqrt();
    (spread.min, spread.max) = (spread.min.min(value), spread.max.max(value));
}

/// Each series is `None` until a message has carried it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Reception {
    /// Satellites in the solution.
    pub satellites: Option<Spread>,
    /// Dilution of precision of the position.
    pub pdop: Option<Spread>,
    /// Horizontal.
    pub hdop: Option<Spread>,
    /// Vertical.
    pub vdop: Option<Spread>,
    /// How the positions were resolved.
    pub position: Option<Shares>,
    /// How the baselines were resolved.
    pub baseline: Option<Shares>,
}

/// The shares of the epochs in each state of RTK.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Shares {
    /// How many there were.
    pub epochs: u64,
    /// From 0 to 1.
    pub fixed: f64,
    /// From 0 to 1.
    pub float: f64,
}

impl Shares {
    fn add(&mut self, carrier: Carrier) {
        self.epochs += 1;
        for (share, state) in [(&mut self.fixed, Carrier::Fixed), (&mut self.float, Carrier::Float)] {
            *share += (f64::from(carrier == state) - *share) / self.epochs as f64;
        }
    }
}

impl Reception {
    /// Counts one position, as fixed only if the mission would use it.
    pub fn add_position(&mut self, position: &NavPvt) {
        add(&mut self.satellites, position.satellites.into());
        add(&mut self.pdop, position.pdop);
        self.position.get_or_insert_default().add(position.valid_carrier());
    }

    /// Counts one epoch's dilution of precision.
    pub fn add_dop(&mut self, dop: &NavDop) {
        add(&mut self.hdop, dop.hdop);
        add(&mut self.vdop, dop.vdop);
    }

    /// Counts one baseline.
    pub fn add_baseline(&mut self, carrier: Carrier) {
        self.baseline.get_or_insert_default().add(carrier);
    }
}

impl fmt::Display for Reception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let series =
            [("satellites", self.satellites), ("PDOP", self.pdop), ("HDOP", self.hdop), ("VDOP", self.vdop)];
        for (name, spread) in series {
            if let Some(Spread { mean, deviation, min, max, .. }) = spread {
                writeln!(f, "{name:<11} {mean:.2} ± {deviation:.2}, from {min} to {max}")?;
            }
        }
        for (name, shares) in [("position", self.position), ("baseline", self.baseline)] {
            if let Some(Shares { epochs, fixed, float }) = shares {
                let (fixed, float) = (100.0 * fixed, 100.0 * float);
                writeln!(f, "{name:<11} RTK fixed {fixed:.2}% and float {float:.2}% of {epochs} epochs")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_figures_are_those_of_the_textbook() {
        let mut reception = Reception::default();
        for satellites in [2, 4, 4, 4, 5, 5, 7, 9] {
            let carrier = if satellites > 2 { Carrier::Fixed } else { Carrier::Float };
            reception.add_position(&NavPvt {
                satellites,
                carrier,
                fix_type: 3,
                fix_ok: true,
                ..NavPvt::default()
            });
        }
        let text = reception.to_string();
        assert!(text.contains("satellites  5.00 ± 2.00, from 2 to 9"), "{text}");
        assert!(text.contains("RTK fixed 87.50% and float 12.50% of 8 epochs") && !text.contains("HDOP"));
    }
}
