"""The action FollowJointTrajectory, which MoveIt sends."""

from concurrent.futures import wait
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup

import hotstick

from .signals import Signals
from .trajectory import WrongJoints, follow_keys

FEEDBACK_PERIOD_S = 0.05


class TrajectoryAction:
    """A new goal replaces the running one, which is aborted."""

    def __init__(
        self, node: Any, run: hotstick.Client, signals: Signals, action: Any
    ) -> None:
        self._node, self._run, self._signals, self._action = node, run, signals, action
        self._server = ActionServer(
            node,
            action,
            "~/follow_joint_trajectory",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    def _execute(self, goal: Any) -> Any:
        codes = self._action.Result
        try:
            code, text = self._follow(goal)
        except WrongJoints as error:
            code, text = codes.INVALID_JOINTS, str(error)
        except (ValueError, hotstick.Refused, hotstick.Disconnected) as error:
            code, text = codes.INVALID_GOAL, str(error)
        if goal.is_cancel_requested:
            goal.canceled()
        elif code == codes.SUCCESSFUL:
            goal.succeed()
        else:
            goal.abort()
        return self._action.Result(error_code=code, error_string=text)

    def _follow(self, goal: Any) -> tuple[int, str]:
        codes, trajectory = self._action.Result, goal.request.trajectory
        now_s = self._node.get_clock().now().nanoseconds * 1e-9
        status = self._run.status()
        keys = follow_keys(trajectory, status, now_s)
        arrival = self._run.submit("follow", **keys)
        while not wait([arrival], FEEDBACK_PERIOD_S).done:
            if goal.is_cancel_requested:
                self._run.halt()
                return codes.SUCCESSFUL, "cancelled; the arm is at rest"
            goal.publish_feedback(self._feedback(list(trajectory.joint_names)))
        if (
            (error := arrival.exception())
            and self._run.status().fault
            and not status.fault
        ):
            return codes.PATH_TOLERANCE_VIOLATED, str(error)
        arrival.result()

        ends = zip(self._run.status().joints, keys["positions"][-1], strict=True)
        misses = dict(
            zip(status.joint_names, (abs(a - b) for a, b in ends), strict=True)
        )
        for limit in goal.request.goal_tolerance:
            if 0.0 < limit.position < misses.get(limit.name, 0.0):
                text = f"{limit.name} ended {misses[limit.name]:.2g} from its goal"
                return codes.GOAL_TOLERANCE_VIOLATED, text
        return codes.SUCCESSFUL, ""

    def _feedback(self, names: list[str]) -> Any:
        measured, commanded = self._signals.measured, self._signals.commanded
        feedback = self._action.Feedback(joint_names=names)
        feedback.header.stamp = self._node.get_clock().now().to_msg()
        if measured and commanded:
            feedback.actual.positions = [measured[name] for name in names]
            feedback.desired.positions = [commanded[name] for name in names]
            feedback.error.positions = [commanded[n] - measured[n] for n in names]
        return feedback
