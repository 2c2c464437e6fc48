//! The released constructors, which forward with an exact machine.

use hotstick_drivers::ardupilot::Item;
use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_executive::Port;
use hotstick_motion::{Checker, Joints, Linkage, ModelError};
use hotstick_rt_config::missions::live_line::LiveLineProfile;
use hotstick_rt_config::missions::spacer::SpacerProfile;
use hotstick_rt_config::missions::survey::{Site, SurveyProfile};
use hotstick_rt_config::missions::{crossing, snake};

use crate::World;
use crate::as_built::Deviations;
use crate::canopen::NetworkConfig;
use crate::faults::Schedule;
use crate::missions::crossing::CrossingWorld;
use crate::missions::live_line::{self, LiveLineRig};
use crate::missions::riding::{self, Perception, RidingRig};
use crate::missions::snake::{Figures, SnakeWorld};
use crate::missions::survey::{self, SurveyRig};
use crate::missions::{Line, spacer};

impl spacer::World {
    /// Like [`around`](Self::around), in the ideal world and with an exact arm. `arm` is in an empty scene.
    pub fn draw(profile: &SpacerProfile, arm: Checker, seed: u64) -> Result<Self, ModelError> {
        Self::assemble(profile, arm, Deviations::default(), World::Ideal, seed)
    }
}

impl LiveLineRig {
    /// Like [`around`](Self::around), with an exact arm in a given `world`. The distance from live parts is
    /// not judged.
    pub fn new(
        profile: &LiveLineProfile,
        world: live_line::World,
        bus: &NetworkConfig,
        (can, camera): (Port<CanEvent, Frame>, Line),
        faults: Schedule,
    ) -> Self {
        Self::assemble(profile, world, Deviations::default(), bus, live_line::Ports { can, camera }, faults)
    }
}

impl<W: riding::World> RidingRig<W> {
    /// Like [`around`](Self::around), with an exact `robot` in an empty scene.
    pub fn new(
        (world, robot): (W, Checker),
        (bus, claw_node): (NetworkConfig, u8),
        (can, perception): (Port<CanEvent, Frame>, Perception),
        faults: Schedule,
    ) -> Result<Self, ModelError> {
        let ports = riding::Ports { can, perception };
        Self::assemble(world, robot, Deviations::default(), bus, claw_node, ports, faults)
    }
}

impl SnakeWorld {
    /// Like [`around`](Self::around), with the built-in wheels and grips, and an exact camera.
    pub fn draw(settings: &snake::Sim, seed: u64) -> Self {
        let figures =
            Figures { wheel_radius_m: 0.025, force_factor: 10.0, stiffness_nm_rad: 30.0, max_clamps: 10 };
        Self::assemble(settings, figures, seed)
    }
}

impl CrossingWorld {
    /// Like [`around`](Self::around), with the built-in wheels and an exact camera.
    pub fn draw(settings: &crossing::Sim, linkage: Linkage, start: Joints, seed: u64) -> Self {
        Self::assemble(settings, linkage, start, 0.035, seed)
    }
}

impl SurveyRig {
    /// Like [`around`](Self::around), with an exact mount.
    pub fn new(
        profile: &SurveyProfile,
        site: &Site,
        items: Vec<Item>,
        bus: &NetworkConfig,
        ports: survey::Ports,
        faults: Schedule,
    ) -> Self {
        Self::assemble(profile, site, items, Deviations::default(), bus, ports, faults)
    }
}
