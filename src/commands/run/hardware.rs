//! What is asked and refused before real devices move.

use anyhow::ensure;

use super::progress::reads_yes;
use crate::missions::Flight;
use crate::output::notice;

/// Refuses each of these flags that was given.
pub(super) fn refuse_rehearsal_flags(flags: &[(&str, bool)]) -> anyhow::Result<()> {
    flags.iter().try_for_each(|(flag, given)| {
        ensure!(!given, "{flag} is for simulated devices, and the profile names real ones in `can.port`");
        Ok(())
    })
}

/// Nothing has been sent to a device before this returns.
pub(super) fn ask_before_moving(flight: &Flight) -> anyhow::Result<()> {
    notice("This moves real devices:");
    flight.ports.iter().for_each(|(key, port)| notice(format_args!("  {key:<20}{port}")));
    notice("Stand clear, with the emergency stop in reach. Type y and Enter to enable the drives.");
    ensure!(reads_yes(), "not confirmed, so nothing was moved; --yes starts without asking");
    Ok(())
}
