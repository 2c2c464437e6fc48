//! The flags of `sim` for a master that is no mission of this program, and for the rate of any.

use anyhow::ensure;
use hotstick_rt_config::{Document, with_defaults};

use crate::profile::default_cores;
use crate::{ProfileArgs, Result};

const NAME: &str = "drives";
/// A drive can be told a period in hundredths of a millisecond.
const FINEST_RATE_HZ: u32 = 100_000;

#[derive(clap::Args)]
pub(crate) struct DrivesAlone {
    /// Serves only servo drives with these node ids, for a master of your own: modes 8, 9 and 10, at 1 Mbit/s and
    /// 1 kHz unless told otherwise. Each has keys such as axes.node1.sim.load
    #[arg(long, value_name = "NODE,NODE", value_delimiter = ',', conflicts_with = "mission")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=126))]
    drives: Vec<u8>,
    /// The rate of the master's SYNC, which the drives keep up with; it sets can.sync_period_ms
    #[arg(long, value_name = "HZ")]
    rate: Option<u32>,
}

impl DrivesAlone {
    pub(crate) fn set_rate(&self, profile: &mut ProfileArgs) -> Result<()> {
        let Some(rate) = self.rate else { return Ok(()) };
        ensure!(
            FINEST_RATE_HZ.is_multiple_of(rate),
            "--rate {rate}: the period must be whole hundredths of a millisecond, as at 250, 400, 500 or 1000 Hz"
        );
        profile.set(format!("can.sync_period_ms={}", 1e3 / f64::from(rate)));
        Ok(())
    }

    /// The profile of the drives with the user's keys over it, if drives alone are asked for.
    pub(crate) fn profile(&self, changes: &ProfileArgs) -> Result<Option<Document>> {
        if self.drives.is_empty() {
            return Ok(None);
        }
        // The master's settings are its own affair. These only let the lightest traffic that it could have be checked.
        let mut own = "[can]\nwatchdog_ms = 60000.0\nreply_timeout_ms = 60000.0\nstop_timeout_ms = 60000.0\n"
            .to_owned();
        for (place, node) in self.drives.iter().enumerate() {
            ensure!(!self.drives[..place].contains(node), "--drives: node {node} is named twice");
            own += &format!(
                "[axes.node{node}]\nnode = {node}\ncontrol = \"torque\"\nendless = true\nmax_speed = 30.0\n\
                 max_torque = 3.0\nrated_torque = 1.0\ninertia = 0.01\nsim.friction = 0.01\n"
            );
        }
        let mut document = Document::load_among(&[(NAME, &with_defaults(NAME, &own)?)], None, None)?;
        changes.lay_over(&mut document)?;
        document.adapt(&default_cores());
        Ok(Some(document))
    }

    /// The keys that lead to the drives, for the profile of any mission.
    pub(crate) fn keys(document: &Document) -> Result<String> {
        let (port, bit_rate): (String, u32) = (document.value("can.port")?, document.value("can.bit_rate")?);
        let period_ms: f64 = document.value("can.sync_period_ms")?;
        Ok(format!("[can]\nport = {port:?}\nbit_rate = {bit_rate}\nsync_period_ms = {period_ms:?}\n"))
    }
}
