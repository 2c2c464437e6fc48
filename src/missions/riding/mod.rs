//! What the missions of the robots that ride the line share: claws, wheels and the measurement port.

pub(super) mod poses;

use hotstick_drivers::canopen::IoConfig;
use hotstick_executive::Message;
use hotstick_motion::{Chain, JointLimit, Joints};
use hotstick_rt_config::missions::riding::{Claws, Measurement, Wheels};
use hotstick_rt_config::{Document, Problem};
use hotstick_sim::faults::Kind;
use hotstick_sim::missions::riding::Perception;
use hotstick_tasks::claws;
use hotstick_tasks::fault::Role;
use hotstick_tasks::measurement::Measurements;
use hotstick_tasks::missions::riding::Rider;
use hotstick_tasks::servo::Remote;
use hotstick_tasks::sync::IoLinks;

use super::faults::Hazards;
use super::wiring::Wiring;

pub(super) fn hazards(states: &'static [&'static str]) -> Hazards {
    const KINDS: &[Kind] = &[Kind::SerialNoise, Kind::CameraSilent, Kind::ClawJammed, Kind::GripLost];
    Hazards { kinds: KINDS, states, ..Hazards::default() }
}

/// Installs the `claws` task between the state machine and the claws' I/O node.
pub(super) fn install_claws<Goal: Message>(
    wiring: &mut Wiring<Goal>,
    document: &Document,
    profile: &Claws,
    servo: Remote<Goal>,
) -> anyhow::Result<Rider<Goal>> {
    let blame = |cause| document.locate(Problem::new(&["claws.node", "arm.nodes", "can"], cause));
    wiring.bus.io.push(IoConfig { node: profile.node, kept_outputs: claws::OUTPUTS });
    wiring.bus.validate().map_err(blame)?;

    let slot = wiring.declare("claws")?;
    let (outputs, output_inbox) = slot.channel_to(&wiring.sync, 1);
    let (inputs, input_inbox) = wiring.sync.channel_to(&slot, 1);
    wiring.io = Some(IoLinks { outputs: output_inbox, inputs });
    let (grips, wanted) = wiring.mission.channel_to(&slot, 1);
    let (mut state, state_inbox) = slot.channel_to(&wiring.mission, 1);
    wiring.watch(Role::Claws, &slot, &mut state);
    wiring.topics.add_json(&mut state, "/claws");
    let (arm, stop) = (wiring.arm_state(&slot), wiring.stop_line(&slot));
    let links =
        claws::Links { wanted: wanted.latest(), arm, inputs: input_inbox.latest(), outputs, stop, state };
    wiring.install(slot, claws::Claws::new(profile.settle, links));
    Ok(Rider::new(servo, grips, state_inbox.latest()))
}

/// Lets `servo` and `sync` move the wheels, which are the drives past the joints'.
pub(super) fn add_wheels<Goal>(wiring: &mut Wiring<Goal>, wheels: &Wheels) {
    let joints = wiring.servo_settings.acceleration;
    let acceleration =
        |drive| joints.get(drive).copied().unwrap_or(wheels.acceleration_m_s2 / wheels.radius_m);
    wiring.servo_settings.acceleration = Joints::from_fn(wiring.bus.axes.len(), acceleration);
    wiring.max_speed[joints.len()..].fill(wheels.speed_m_s / wheels.radius_m);
}

/// Both ends of the measurement port, which `servo` reads.
pub(super) fn measurement_port<Goal: Message>(
    wiring: &mut Wiring<Goal>,
    profile: &Measurement,
    (noise, seed): (f64, u64),
) -> anyhow::Result<(Measurements, Perception)> {
    let (near, far) = wiring.servo_serial_port("measurement.port", profile.port.as_deref(), profile.baud)?;
    Ok((Measurements::new(near), Perception::new(far, profile.baud, noise, seed)))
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
