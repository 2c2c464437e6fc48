//! Puts the simulated platform and its cable behind the mission's ports.

use anyhow::Context;
use hotstick_rt_config::missions::live_line::URDF;
use hotstick_runtime::{Result, Simulation};
use hotstick_sim::faults::Kind;
use hotstick_sim::missions::live_line::{LiveLineRig, Ports};

const FAULTS: &[Kind] =
    &[Kind::CameraSilent, Kind::CameraJump, Kind::LineDead, Kind::SerialNoise, Kind::IoReboot];

pub(super) fn build(simulation: &mut Simulation) -> Result<()> {
    let (profile, _) = super::site(simulation.profile())?;
    let (profile, machine) = (&profile.mission, simulation.machine(URDF)?);
    let mut bus = simulation.drives(machine.chain(), &profile.tree.root_rad)?;
    bus.config.io.push((profile.tools.node, 0));
    let ports = Ports { can: bus.port, camera: simulation.serial("camera")? };
    simulation.offer_faults(FAULTS);
    // The camera sees the cable from the platform.
    simulation.ignore_real_drives();
    simulation.install(|faults| {
        LiveLineRig::around(&machine, profile, &bus.config, ports, faults)
            .context("the arm's URDF cannot be simulated")
    })
}
