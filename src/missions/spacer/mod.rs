//! The mission `spacer`, and the recovery from a failed one.

mod demands;
pub(crate) mod devices;
pub(crate) mod localizer;
mod plots;
mod topics;

use anyhow::Context;
use hotstick_motion::Checker;
use hotstick_rt_config::missions::spacer::{SpacerProfile, URDF};
use hotstick_rt_config::{Document, Problem, Profile};
use hotstick_sim::faults::Kind;
use hotstick_sim::missions::spacer::{Ports, SpacerRig, World};
use hotstick_tasks::bolts::Rest;
use hotstick_tasks::fault::Fault;
use hotstick_tasks::missions::Mission;
use hotstick_tasks::missions::spacer::{
    Approach, Crew, Geometry, Goal, Install, Links, PlannerLinks, Recover, Remedy, WireGuide,
};

pub(super) use self::plots::plots;
use super::conclusion::Finished;
use super::faults::Hazards;
use super::wiring::Wiring;
use super::{Conclusion, Flight, Options, arm};

const OWN_FAULTS: &[Kind] = &[
    Kind::MagSilent,
    Kind::MagFrozen,
    Kind::LineDead,
    Kind::MotorSilent,
    Kind::BoltJammed,
    Kind::BoltStripped,
    Kind::SerialNoise,
];

pub(super) fn prepare(document: &Document, options: &Options) -> anyhow::Result<Flight> {
    let site = Site::new(document, options.seed)?;
    let (common, chain) = (&site.profile.common, site.arm.chain());
    let search = Approach {
        geometry: site.geometry(),
        checker: site.arm.clone(),
        planner: arm::planner(common, options.seed),
        limits: arm::limits(common, chain),
        law: arm::servo_settings(common, chain).law,
        clearance_m: common.planner.clearance_m,
    };
    site.fly(options, Some(0.0), "the spacer is installed, and the tool is clear", |wiring, crew| {
        let (questions, answers) = wiring.planner(search)?;
        Ok(Install::new(crew, PlannerLinks { questions, answers }))
    })
}

/// Wires up `hotstick recover`.
pub(crate) fn prepare_recovery(
    document: &Document,
    options: &Options,
    remedy: Remedy,
) -> anyhow::Result<Flight> {
    Site::new(document, options.seed)?.recover(options, remedy)
}

/// The rig as described, and as simulated.
#[derive(Clone)]
struct Site {
    document: Document,
    profile: Profile<SpacerProfile>,
    arm: Checker,
    world: World,
}

impl Site {
    fn new(document: &Document, seed: u64) -> anyhow::Result<Self> {
        let profile: Profile<SpacerProfile> = document.profile()?;
        Problem::unless(
            profile.mission.line.conductors == 2,
            &["line.conductors"],
            "a spacer joins two conductors",
        )
        .map_err(|problem| document.locate(problem))?;
        let arm = arm::checker(&arm::chain(document, &profile.common, URDF)?)?;
        let world =
            World::draw(&profile.mission, arm.clone(), seed).context("`arm.urdf` cannot be simulated")?;
        Ok(Self { document: document.clone(), profile, arm, world })
    }

    fn geometry(&self) -> Geometry {
        Geometry { spacer: self.profile.mission.spacer, line: self.profile.mission.line }
    }

    fn recover(self, options: &Options, remedy: Remedy) -> anyhow::Result<Flight> {
        self.fly(options, None, "the tool is clear of the wires", |_, crew| Ok(Recover::new(crew, remedy)))
    }

    /// `bolt_turns` is how far in the bolts are at the start, if that is known.
    fn fly<M: Mission>(
        self,
        options: &Options,
        bolt_turns: Option<f64>,
        achievement: &'static str,
        state_machine: impl FnOnce(&mut Wiring<Goal>, Crew) -> anyhow::Result<M>,
    ) -> anyhow::Result<Flight> {
        let Profile { common, mission: profile } = &self.profile;
        let hazards = Hazards {
            kinds: OWN_FAULTS,
            states: M::STATES,
            sensors: profile.sensors.keys().cloned().collect(),
            motors: profile.bolts.ids.map(|id| id.to_string()).into(),
            ..Hazards::default()
        };
        let (mut wiring, ends) =
            Wiring::new(&self.document, common, options, self.arm.chain().clone(), hazards)?;
        demands::add(&mut wiring.demands, &self.document, &self.profile)?;
        let sensing = devices::install_sensing(&mut wiring, profile)?;
        let bolts = devices::install_bolts(&mut wiring, &self.profile, bolt_turns)?;

        let bus = wiring.simulated_bus(self.world.joints());
        let ports = Ports { can: ends.can, sensors: sensing.far_ends, bolts: bolts.far_end };
        let rig = SpacerRig::new(profile, self.world.clone(), &bus, ports, ends.faults);

        let links = Links {
            servo: ends.servo,
            estimates: sensing.for_mission,
            sensors: sensing.state,
            bolt_commands: bolts.commands,
            bolts: bolts.state,
        };
        let mission = state_machine(&mut wiring, Crew::new(self.geometry(), self.arm.clone(), links))?;
        let guide = WireGuide::new(self.geometry(), sensing.for_servo);
        let site = self.clone();
        wiring.finish((guide, mission, rig), move |conclusion, finished| {
            conclusion.achievement = achievement.to_owned();
            let Finished { report, .. } = finished;
            if report.task(&bolts.task).state(report.end).rest == Rest::Unknown {
                conclusion.warnings.push("a bolt motor may still be turning: cut its power".to_owned());
            }
            site.offer_recovery(conclusion, &finished);
        })
    }

    fn offer_recovery<M>(self, conclusion: &mut Conclusion, finished: &Finished<M, SpacerRig>) {
        let remedy = match finished.fault {
            Some(Fault::Bolt { .. }) => Remedy::Remove,
            _ => Remedy::Finish,
        };
        if conclusion.failure.is_some() && conclusion.states.iter().any(|(state, _)| *state == "approach") {
            let flag = if remedy == Remedy::Remove { " --unscrew" } else { "" };
            let advice = format!(
                "the arm holds still; once the cause is mended, `hotstick recover{flag}` gets the tool clear"
            );
            conclusion.warnings.push(advice);
        }
        let Some(rig) = finished.rig else { return };
        let site = Self { world: rig.aftermath(), ..self };
        conclusion.recovery = Some(Box::new(move |options| site.recover(options, remedy)));
    }
}
