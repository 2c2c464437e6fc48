//! Plans the rest of a swing that a stop has broken off. It ends in the rolling stance, where the claw comes down on
//! line that the sensor sees.

use hotstick_motion::{Chain, Joints, Quintic};
use serde::Serialize;

use super::{Obstacle, Swing};
use crate::planner::Search;

/// A stop may have left the claw inside the usual margins, so ever smaller shares of them are tried.
const MARGIN_SHARES: [f64; 3] = [1.0, 0.5, 0.25];

/// A robot that hangs from its rear claw. One that hangs from the other is given as its mirror image.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Stranded {
    pub(super) posture: Joints,
    pub(super) obstacle: Obstacle,
    pub(super) is_mirrored: bool,
}

/// The search of a recovery's `planner` task.
pub struct WayBack {
    swing: Swing,
}

impl WayBack {
    /// It plans in the scene of `swing`, with its robot and its margins.
    pub fn new(swing: Swing) -> Self {
        Self { swing }
    }

    fn keeping(&mut self, share: f64, Stranded { posture, obstacle, .. }: &Stranded) -> Option<Quintic> {
        let swing = &mut self.swing;
        let [.., aside] = swing.gait.postures(&swing.gait.rolling);
        for planner in swing.attempts() {
            swing.set_scene(obstacle, swing.clearance_m, share);
            let path = planner.plan(&swing.checker, posture, &[aside]).ok()?.path;
            if let Some(quintic) = swing.proved(obstacle, &path, share) {
                // The margins are for a rod that is late, which strays in proportion to its speed.
                return Some(quintic.stretched(1.0 / share));
            }
        }
        None
    }
}

impl Search for WayBack {
    type Question = Stranded;
    type Answer = Option<Quintic>;

    fn answer(&mut self, stranded: &Stranded) -> Option<Quintic> {
        MARGIN_SHARES.into_iter().find_map(|share| self.keeping(share, stranded))
    }

    /// In the scene of the last search, which has the least margins.
    fn explain(&mut self, stranded: &Stranded, answer: &Option<Quintic>) -> Option<String> {
        let Swing { gait, checker, .. } = &self.swing;
        let [.., aside] = gait.postures(&gait.rolling);
        let clause = answer.is_none().then(|| checker.obstruction(&stranded.posture, &aside))??;
        Some(if stranded.is_mirrored { with_ends_swapped(&clause, checker.chain()) } else { clause })
    }
}

/// `clause`, with each link that it names replaced by the same one at the robot's other end.
fn with_ends_swapped(clause: &str, chain: &Chain) -> String {
    const ENDS: [[&str; 2]; 4] = [["rear", "front"], ["front", "rear"], ["arm1", "arm2"], ["arm2", "arm1"]];
    let swapped = |name: &str| {
        let twin = ENDS.iter().find_map(|[this, other]| Some(format!("{other}{}", name.strip_prefix(this)?)));
        twin.filter(|twin| chain.link(twin).is_ok()).unwrap_or_else(|| name.to_owned())
    };
    clause.split('`').map(swapped).collect::<Vec<_>>().join("`")
}
