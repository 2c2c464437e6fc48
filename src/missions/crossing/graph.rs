//! The crossing mission's tasks and channels. Crossing and recovering differ in their state machines and searches.

use hotstick_executive::{Latest, Sender};
use hotstick_runtime::arm::Arm;
use hotstick_runtime::{Graph, Result};
use hotstick_tasks::fault::Fault;
use hotstick_tasks::missions::crossing::{
    Crossing, LastReading, Lookout, Obstacle, Recover, RecoveryLinks, Sighting, Support, WayBack,
};
use hotstick_tasks::missions::riding::Rider;

use super::{Model, conclusion};
use crate::missions::riding;

/// Records of five values: two at 40 Hz, and one at 10 Hz.
const MEASUREMENT_BYTES_PER_S: f64 = 30.0 * (2.0 * 40.0 + 10.0);

pub(super) fn cross(graph: &mut Graph) -> Result<()> {
    let model = Model::new(graph.profile())?;
    let Devices { rider, sightings, support } = devices(graph, &model, None)?;
    let planner = graph.planner(model.swing(graph.seed())?)?;
    let machine =
        Crossing::new(&model.profile.mission, model.gait, rider, planner, sightings).with_separation(support);
    let file = conclusion::reading_file(graph);
    graph.state_machine(machine, move |machine, end| conclusion::of_crossing(&model, machine, file, end));
    Ok(())
}

pub(super) fn recover(graph: &mut Graph, last_reading: Option<LastReading>) -> Result<()> {
    let model = Model::new(graph.profile())?;
    let (sighted_behind, [behind]) = graph.channel("behind").from("servo").to(["mission"])?;
    let Devices { rider, sightings, support } = devices(graph, &model, Some(sighted_behind))?;
    let planner = graph.planner(WayBack::new(model.swing(graph.seed())?))?;
    let links = RecoveryLinks { planner, sightings, behind: behind.latest(), support };
    let machine = Recover::new(&model.profile.mission, model.gait, rider, links, last_reading);
    let file = conclusion::reading_file(graph);
    graph.state_machine(machine, move |_, end| conclusion::of_recovery(&model, file, end));
    Ok(())
}

/// A state machine's ends of the real-time tasks.
struct Devices {
    rider: Rider<()>,
    sightings: Latest<Result<Sighting, Fault>>,
    support: Sender<Support>,
}

/// A recovery gives `behind`, for the obstacle that the rear claw has passed.
fn devices(
    graph: &mut Graph,
    model: &Model,
    behind: Option<Sender<Result<Option<Obstacle>, Fault>>>,
) -> Result<Devices> {
    let (profile, gait) = (&model.profile.mission, model.gait);
    let mut arm = Arm::new(graph, &model.chain)?;
    arm.through_linkage(move |rods| gait.linkage.joints(rods));
    // The limits of `[arm]` are the rods'.
    arm.servo.law.speed = model.chain.speed_limits();

    let (sighting, [sightings]) = graph.channel("sightings").from("servo").recorded().to(["mission"])?;
    let (support, [supports]) = graph.channel("support").from("mission").to(["servo"])?;

    let port = riding::measurement_port(graph, &profile.measurement, MEASUREMENT_BYTES_PER_S)?;
    let mut lookout = Lookout::new(gait.linkage, port, profile.measurement.max_age, sighting)
        .with_separation(&gait, supports.latest());
    match behind {
        None => {
            let [start, ..] = gait.postures(&profile.simulated_stance());
            arm.expect_parked(graph, Some(&gait.linkage.rods(&start)));
        }
        // A recovery may start with a claw off the line.
        Some(behind) => (arm.may_home, lookout) = (false, lookout.looking_back(behind)),
    }
    let rider = riding::install(graph, arm, lookout, &profile.wheels, &profile.claws)?;
    Ok(Devices { rider, sightings: sightings.latest(), support })
}
