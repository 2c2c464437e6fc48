"""ROS's joint messages as the socket's requests."""

from collections.abc import Sequence
from typing import Any

import hotstick

# A trajectory starts when it comes, so one that is stamped later than this is refused.
LATEST_START_S = 0.5


class WrongJoints(ValueError):
    """A message does not name exactly the arm's joints."""


def in_arm_order(
    arm: Sequence[str], names: Sequence[str], values: Sequence[float]
) -> list[float]:
    """`values`, which are in the order of `names`."""
    if sorted(names) != sorted(arm):
        raise WrongJoints(f"it names {list(names)}, and the arm has {list(arm)}")
    if len(values) != len(names):
        raise ValueError(f"it has {len(values)} positions for {len(names)} joints")
    return [float(values[names.index(name)]) for name in arm]


def seconds(stamp: Any) -> float:
    """Of a time or a duration."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def follow_keys(
    trajectory: Any, status: hotstick.Status, now_s: float
) -> dict[str, Any]:
    """The keys of `follow` for a JointTrajectory. Only positions and times are used."""
    if not trajectory.points:
        raise ValueError("it has no points")
    if (ahead := seconds(trajectory.header.stamp) - now_s) > LATEST_START_S:
        raise ValueError(f"it is to start in {ahead:.1f} s; leave its stamp at zero")
    times = [seconds(point.time_from_start) for point in trajectory.points]
    positions = [
        in_arm_order(status.joint_names, trajectory.joint_names, point.positions)
        for point in trajectory.points
    ]
    # In ROS the time before the first point is for getting there.
    if times[0] > 0.0:
        times, positions = [0.0, *times], [status.joints, *positions]
    return {"times": times, "positions": positions}
