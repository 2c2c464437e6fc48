//! What is asked and refused before real devices move.

use anyhow::ensure;

use crate::Result;
use crate::output::{notice, reads_yes};
use crate::preflight::RealPort;

/// Refuses each of these flags that was given. `key` is the one that names a real port.
pub(super) fn refuse_rehearsal_flags(key: &str, flags: &[(&str, bool)]) -> Result<()> {
    flags.iter().try_for_each(|(flag, given)| {
        ensure!(!given, "{flag} is for simulated devices, and the profile names real ones in `{key}`");
        Ok(())
    })
}

/// Nothing has been sent to a device before this returns.
pub(super) fn ask_before_moving(ports: &[RealPort]) -> Result<()> {
    notice("This moves real devices:");
    ports.iter().for_each(|RealPort { key, name }| notice(format_args!("  {key:<20}{name}")));
    notice("Stand clear, with the emergency stop in reach. Type y and Enter to start.");
    ensure!(reads_yes(), "not confirmed, so nothing was moved; --yes starts without asking");
    Ok(())
}
