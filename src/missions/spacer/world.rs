//! Puts the simulated spacer rig behind the mission's ports.

use anyhow::Context;
use hotstick_rt_config::missions::spacer::URDF;
use hotstick_runtime::{Result, Simulation};
use hotstick_sim::faults::{Kind, Victim};
use hotstick_sim::missions::spacer::{Ports, SpacerRig, World};

use super::Model;
use crate::missions::recover::UNSCREW;

const FAULTS: &[Kind] = &[
    Kind::MagSilent,
    Kind::MagFrozen,
    Kind::LineDead,
    Kind::MotorSilent,
    Kind::BoltJammed,
    Kind::BoltStripped,
    Kind::SerialNoise,
    Kind::Gust,
    Kind::LoadStep,
];

/// `aftermath` is the world as a failed run left it. Without one, the seed draws a new world.
pub(super) fn build(simulation: &mut Simulation, aftermath: Option<World>) -> Result<()> {
    let model = Model::new(simulation.profile())?;
    let start = model.start(simulation.profile())?;
    let Model { mut profile, arm } = model;
    profile.mission.sim.start_rad = start.to_vec();
    let (profile, machine) = (&profile.mission, simulation.machine(URDF)?);
    let is_recovery = aftermath.is_some() || simulation.choice::<bool>(UNSCREW).is_some();
    let world = match aftermath {
        Some(world) => world,
        None => World::around(&machine, profile).context("the arm's URDF cannot be simulated")?,
    };
    let bus = simulation.drives(arm.chain(), world.joints())?;
    let sensors = profile.sensors.keys().map(|name| simulation.serial(&format!("sensors.{name}")));
    let ports =
        Ports { can: bus.port, sensors: sensors.collect::<Result<_>>()?, bolts: simulation.serial("bolts")? };
    simulation.offer_faults(FAULTS);
    simulation.name_targets(Victim::Sensor, profile.sensors.keys());
    simulation.name_targets(Victim::Motor, profile.bolts.ids);
    let real_drives = simulation.real_drives(arm.chain().dof());
    let has_real_wires = profile.sensors.keys().any(|name| simulation.is_real(&format!("sensors.{name}")));
    simulation.install(|faults| {
        let rig = SpacerRig::new(profile, world, &bus.config, ports, faults)
            .among_real_devices(real_drives, has_real_wires);
        Ok(if is_recovery { rig.for_recovery() } else { rig })
    })
}
