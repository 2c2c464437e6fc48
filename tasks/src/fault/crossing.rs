//! The faults of the mission `crossing`.

use serde::{Deserialize, Serialize};

use crate::claws::End;

/// Why the robot cannot go on, though every device works. Outside a recovery, both claws grip when one is found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum CrossingFault {
    #[error("the robot is not in the stance that `[rolling]` gives")]
    NotInStance,
    #[error(
        "the obstacle cannot be crossed: it takes {length_m:.2} m of the line, and {most_m:.2} m is the most"
    )]
    TooLong { length_m: f32, most_m: f32 },
    #[error("the obstacle cannot be crossed: the robot needs {short_m:.2} m more free line before it")]
    NoRoomBefore { short_m: f32 },
    #[error("the obstacle cannot be crossed: the robot needs {short_m:.2} m more free line beyond it")]
    NoRoomBeyond { short_m: f32 },
    #[error("the obstacle cannot be crossed: no free path leads round it")]
    NoPath,
    #[error("the obstacle that is being crossed is no longer reported")]
    LostFromSight,
    #[error("the rods or the wheels cannot move within their limits")]
    NoTrajectory,
    #[error(
        "{crossed} of {wanted} obstacles are crossed, and no other came into sight in {search_m} m of rolling \
         (`crossing.search_m`)"
    )]
    NoneInSight { crossed: u16, wanted: u16, search_m: f32 },
    #[error(
        "{crossed} of {wanted} obstacles are crossed, and no other can be within {distance_m} m \
         (`crossing.distance_m`)"
    )]
    DistanceLimit { crossed: u16, wanted: u16, distance_m: f32 },
    #[error("neither claw says that it grips the line: secure the robot")]
    NoClawGrips,
    #[error("no free path leads the {0} claw back to the line")]
    NoWayBack(End),
    #[error(
        "the encoder of joint {joint} jumped, so the free claw could miss the line: set `arm.zero_offset`, and \
         then use `recover --zeros-checked`"
    )]
    ZeroLost { joint: u8 },
    #[error(
        "the rod of joint {joint} reads {by_mm:.1} mm from where it stopped, so it has been moved or its zero is \
         lost: check it, and then use `recover --zeros-checked`"
    )]
    RodMoved { joint: u8, by_mm: f32 },
}
