//! The arm of a profile, and what it may do. It needs only the tables that every mission with an arm has.

use anyhow::{Context, anyhow, bail, ensure};
use hotstick_motion::{
    Chain, Checker, JointLimit, Joints, MAX_JOINTS, Margins, MotionLimits, Scene, SceneError, Shape,
};
use hotstick_rt_config::{Common, Document, Problem};
use hotstick_runtime::{Result, arm};

use super::units::{Amount, Unit};

/// Where a mission's profile has the posture in which it begins.
const START_KEYS: [&str; 2] = ["sim.start_rad", "tree.root_rad"];
/// The ceiling is a box of this size, in metres.
const CEILING_SIZE_M: f64 = 100.0;

#[derive(Clone)]
pub(super) struct Model {
    pub(super) common: Common,
    pub(super) chain: Chain,
    pub(super) joints: Vec<Joint>,
    pub(super) limits: MotionLimits,
    /// The arm under its ceiling, or why its shapes cannot be checked.
    pub(super) checker: Result<Checker, SceneError>,
    pub(super) ceiling: Option<Shape>,
    /// The posture in which the profile's mission begins, if it fits this arm, and else the one nearest to zero.
    pub(super) start: Joints,
}

#[derive(Clone)]
pub(super) struct Joint {
    pub(super) name: String,
    pub(super) unit: Unit,
    pub(super) range: JointLimit,
}

impl Joint {
    pub(super) fn value_of(&self, amount: Amount) -> Result<f64> {
        match (amount.unit, self.unit) {
            (Some(Unit::Metre), Unit::Radian) => bail!("`{}` turns: give an angle, such as 5deg", self.name),
            (Some(Unit::Radian), Unit::Metre) => bail!("`{}` slides: give a length, such as 20mm", self.name),
            _ => Ok(amount.value),
        }
    }

    pub(super) fn check_range(&self, position: f64) -> Result<()> {
        let limit = self.range.clamp(position);
        ensure!(
            position == limit,
            "`{}` would be at {}, past its limit of {}",
            self.name,
            self.unit.show(position),
            self.unit.show(limit)
        );
        Ok(())
    }
}

impl Model {
    /// `built_in` is the URDF of the profile's mission. The ceiling's height is in the frame of the model's root.
    pub(super) fn new(profile: &Document, built_in: &str, ceiling_m: Option<f64>) -> Result<Self> {
        ensure!(
            profile.value::<f64>("linkage.body_m").is_err(),
            "the drives of `{}` move its joints through linkages, so only `arm scan`, `read` and `write` serve it",
            profile.mission()
        );
        let common = common(profile)?;
        let chain = arm::chain(profile, &common, built_in)?;
        let zeros = Joints::zeros(chain.dof());
        let jacobian = chain.jacobian(&zeros);
        let joint = |(index, (name, range)): (usize, (&String, &JointLimit))| {
            let slides = jacobian.fixed_view::<3, 1>(3, index).norm() == 0.0;
            Joint { name: name.clone(), unit: if slides { Unit::Metre } else { Unit::Radian }, range: *range }
        };
        let limits = arm::limits(&common, &chain);
        Problem::unless(
            limits.speed.iter().all(|&speed| speed > 0.0),
            &["arm.urdf"],
            "a joint's speed limit is zero",
        )
        .map_err(|problem| profile.locate(problem))?;
        let ceiling = ceiling_m
            .map(|height| Shape::aligned_box([0.0, 0.0, height + CEILING_SIZE_M / 2.0], [CEILING_SIZE_M; 3]));
        let stated = crate::missions::spacer::solved_start(profile).or_else(|| {
            START_KEYS.iter().find_map(|key| Joints::from_slice(&profile.value::<Vec<f64>>(key).ok()?))
        });
        // The built-in posture is for the built-in arm, and another takes it only if it can.
        let is_sound = |start: &Joints| {
            let is_free = || checker(&chain, None, 0.0).ok().is_none_or(|checker| checker.is_free(start));
            let is_near_range = (chain.clamp(start) - *start).max_abs() < 0.5;
            start.len() == chain.dof() && (common.arm.urdf.is_none() || (is_near_range && is_free()))
        };
        Ok(Self {
            joints: chain.joint_names().iter().zip(chain.limits()).enumerate().map(joint).collect(),
            limits,
            checker: checker(&chain, ceiling, common.planner.clearance_m),
            ceiling,
            start: stated.filter(is_sound).unwrap_or_else(|| chain.clamp(&zeros)),
            common,
            chain,
        })
    }

    /// The joint that a user gave by its name, or by its number from 1.
    pub(super) fn joint(&self, typed: &str) -> Result<usize> {
        let by_number =
            || typed.parse::<usize>().ok()?.checked_sub(1).filter(|&joint| joint < self.joints.len());
        self.joints.iter().position(|joint| joint.name == typed).or_else(by_number).with_context(|| {
            format!(
                "there is no joint `{typed}`; give a number from 1 to {}, or one of {}",
                self.joints.len(),
                self.names()
            )
        })
    }

    pub(super) fn names(&self) -> String {
        self.chain.joint_names().join(", ")
    }

    /// A position for each joint with commas between them, or `start`.
    pub(super) fn posture(&self, typed: &str) -> Result<Joints> {
        if typed.trim().eq_ignore_ascii_case("start") {
            return Ok(self.start);
        }
        let list = typed.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']);
        let amounts: Vec<_> =
            if list.contains(',') { list.split(',').collect() } else { list.split_whitespace().collect() };
        ensure!(
            amounts.len() == self.joints.len(),
            "`{typed}` has {} positions, and the arm {} joints ({}); give one for each, or `start`",
            amounts.len(),
            self.joints.len(),
            self.names()
        );
        let mut posture = self.start;
        for ((position, joint), amount) in posture.iter_mut().zip(&self.joints).zip(amounts) {
            *position = joint.value_of(amount.parse().map_err(anyhow::Error::msg)?)?;
        }
        Ok(posture)
    }

    pub(super) fn check_range(&self, posture: &Joints) -> Result<()> {
        self.joints.iter().zip(posture.iter()).try_for_each(|(joint, &position)| joint.check_range(position))
    }

    /// What proves a path free. A model without any shape has none; one whose shapes are unusable is refused.
    pub(super) fn path_checker(&self) -> Result<Option<&Checker>> {
        match &self.checker {
            Ok(checker) => Ok(Some(checker)),
            Err(SceneError::NoShapes) if self.ceiling.is_none() => Ok(None),
            Err(cause) => Err(anyhow!("`arm.urdf`: no path can be proved free: {cause}")),
        }
    }

    /// What the checks for collisions leave out of the arm itself, as a clause.
    pub(super) fn unchecked(&self) -> Option<String> {
        match (&self.checker, self.chain.bare_links()) {
            (Err(cause), _) => Some(format!("nothing checks this motion for collisions: {cause}")),
            (Ok(_), bare) if bare.is_empty() => None,
            (Ok(_), bare) => Some(format!(
                "these links have no <collision>, so nothing keeps them clear: {}",
                bare.join(", ")
            )),
        }
    }
}

/// The profile's shared tables, if their drives can be told apart and read. Not every command has a master to check that.
pub(super) fn common(profile: &Document) -> Result<Common> {
    let common = profile.common()?;
    let nodes = &common.arm.nodes;
    let is_sound = |(axis, node): (usize, &u8)| (1..=127).contains(node) && !nodes[..axis].contains(node);
    let has_scale = |axis| common.arm.counts_per_unit(axis).is_normal();
    Problem::unless(
        nodes.len() <= MAX_JOINTS && nodes.iter().enumerate().all(is_sound),
        &["arm.nodes"],
        format_args!("must be up to {MAX_JOINTS} different ids from 1 to 127"),
    )
    .and(Problem::unless((0..nodes.len()).all(has_scale), &["arm.counts_per_unit"], "must not be zero"))
    .map_err(|problem| profile.locate(problem))?;
    Ok(common)
}

pub(super) fn checker(
    chain: &Chain,
    ceiling: Option<Shape>,
    clearance_m: f64,
) -> Result<Checker, SceneError> {
    let mut scene = Scene::new(chain.link_name(chain.base()));
    if let Some(ceiling) = ceiling {
        scene.add("the ceiling", ceiling);
    }
    Checker::new(chain, &scene, Margins { scene: clearance_m, own: 0.0 })
}
