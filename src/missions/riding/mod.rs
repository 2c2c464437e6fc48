//! What the missions of the robots that ride the line share: claws, wheels and the measurement port.

pub(super) mod poses;

use anyhow::Context;
use hotstick_drivers::canopen::IoConfig;
use hotstick_drivers::serial::line_load;
use hotstick_motion::{Chain, JointLimit, Joints};
use hotstick_rt_config::Problem;
use hotstick_rt_config::missions::riding::{Claws, Measurement, Wheels};
use hotstick_runtime::arm::Arm;
use hotstick_runtime::{Graph, Result, Simulation};
use hotstick_sim::AsBuilt;
use hotstick_sim::faults::Kind;
use hotstick_sim::missions::riding::{Aftermath, Perception, Ports, RidingRig, World};
use hotstick_tasks::claws;
use hotstick_tasks::measurement::Measurements;
use hotstick_tasks::missions::riding::Rider;
use hotstick_tasks::servo::Guide;
use hotstick_tasks::sync::IoLinks;

const FAULTS: &[Kind] =
    &[Kind::SerialNoise, Kind::CameraSilent, Kind::ClawJammed, Kind::GripLost, Kind::IoReboot];

/// The measurement port, which `servo` reads. On a line that is too slow the records would queue up, and be older
/// than they say.
pub(super) fn measurement_port(
    graph: &mut Graph,
    profile: &Measurement,
    bytes_per_s: f64,
) -> Result<Measurements> {
    graph.serial_load("measurement", profile.baud, line_load(1, bytes_per_s, profile.baud))?;
    Ok(Measurements::new(graph.serial("servo", "measurement", profile.baud)?))
}

/// Installs `arm` with its wheels, and the `claws` task between the state machine and the claws' I/O node.
pub(super) fn install<G: Guide>(
    graph: &mut Graph,
    mut arm: Arm,
    guide: G,
    wheels: &Wheels,
    claws: &Claws,
) -> Result<Rider<G::Goal>> {
    add_wheels(&mut arm, wheels);
    // With a wheel on the line, half a millimetre of motion is a contact.
    arm.following_window = Some(3.0);
    arm.bus.io.push(IoConfig { node: claws.node, kept_outputs: claws::OUTPUTS });
    let blame = |cause| graph.profile().locate(Problem::new(&["claws.node", "arm.nodes", "can"], cause));
    arm.bus.validate().map_err(blame)?;

    let (grips, [wanted]) = graph.channel("grips").from("mission").to(["claws"])?;
    let (state, [for_mission]) = graph.channel("claws").from("claws").recorded().to(["mission"])?;
    let (outputs, [output_inbox]) = graph.channel("outputs").from("claws").to(["sync"])?;
    let (inputs, [input_inbox]) = graph.channel("inputs").from("sync").to(["claws"])?;

    arm.io = Some(IoLinks { outputs: output_inbox, inputs });
    let (phase, stop) = (graph.stop_state("claws")?, graph.stop_line("claws")?);
    let links = claws::Links {
        wanted: wanted.latest(),
        arm: phase,
        inputs: input_inbox.latest(),
        outputs,
        stop,
        state,
    };
    graph.task("claws", claws::Claws::new(claws.settle, links))?;
    Ok(Rider::new(arm.install(graph, guide)?, grips, for_mission.latest()))
}

/// Lets `servo` and `sync` move the wheels, which are the drives past the joints'.
fn add_wheels(arm: &mut Arm, wheels: &Wheels) {
    let joints = arm.servo.acceleration;
    let acceleration =
        |drive| joints.get(drive).copied().unwrap_or(wheels.acceleration_m_s2 / wheels.radius_m);
    arm.servo.acceleration = Joints::from_fn(arm.bus.axes.len(), acceleration);
    arm.max_speed[joints.len()..].fill(wheels.speed_m_s / wheels.radius_m);
}

/// A riding robot in its simulated world.
pub(super) struct Simulated<'a, W> {
    pub(super) world: W,
    pub(super) machine: &'a AsBuilt,
    /// Where its drives start.
    pub(super) drives: &'a [f64],
    pub(super) claws: &'a Claws,
    pub(super) measurement: &'a Measurement,
    /// Of what the measurement port reports.
    pub(super) noise: f64,
}

impl<W: World> Simulated<'_, W> {
    pub(super) fn install(self, simulation: &mut Simulation) -> Result<()> {
        self.install_after(None, simulation)
    }

    /// With the claws as an `earlier` run has left them, if there was one.
    pub(super) fn install_after(
        self,
        earlier: Option<&Aftermath>,
        simulation: &mut Simulation,
    ) -> Result<()> {
        let Self { world, machine, drives, claws, measurement, noise } = self;
        let bus = simulation.drives(machine.chain(), drives)?;
        let perception =
            Perception::new(simulation.serial("measurement")?, measurement.baud, noise, simulation.seed());
        simulation.offer_faults(FAULTS);
        simulation.install(|faults| {
            let ports = Ports { can: bus.port, perception };
            let mut rig = RidingRig::around(machine, world, bus.config, claws.node, ports, faults)
                .context("the robot's URDF cannot be simulated")?;
            earlier.into_iter().for_each(|aftermath| rig.take_over(aftermath));
            Ok(rig)
        })
    }
}

/// Checks that the posture which `keys` give is within the joints' ranges.
pub(super) fn check_posture(keys: &[&str], posture: &Joints, chain: &Chain) -> Result<(), Problem> {
    let mut joints = posture.iter().zip(chain.limits()).zip(chain.joint_names());
    joints.try_for_each(|((&position, JointLimit { lower, upper, .. }), name)| {
        Problem::unless(
            (*lower..=*upper).contains(&position),
            keys,
            format_args!("that puts `{name}` at {position:.3}, and its range is {lower} to {upper}"),
        )
    })
}
