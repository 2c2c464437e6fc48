"""The node. It ends when the run does.

ros2 run hotstick_ros bridge --ros-args -p socket:=arm.sock
"""

import contextlib
import functools
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import rclpy
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import ExternalShutdownException, MultiThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

import hotstick

from .action import TrajectoryAction
from .signals import TOPICS, Signals
from .trajectory import follow_keys, in_arm_order

SERVICES = ("pause", "resume", "stop", "confirm", "halt", "reset")
DIAGNOSTICS_PERIOD_S = 1.0
# An old target is worse than none. This also matches every publisher.
NEWEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# For a goal, the one that replaces it, a service that waits for the arm, and a stop.
THREADS = 6


class Bridge:
    """Passes requests on. The run checks them, and a refusal goes to the log."""

    def __init__(self, node: Any, run: hotstick.Client) -> None:
        self._node, self._run = node, run
        self._joint_names = run.status().joint_names
        self._signals = Signals(node)
        run.subscribe(*TOPICS)
        node.create_timer(DIAGNOSTICS_PERIOD_S, self._diagnose)
        self._listen(JointTrajectory, "~/joint_trajectory", self._follow, 10)
        self._listen(JointState, "~/target", self._named_target, NEWEST_ONLY)
        self._listen(Float64MultiArray, "~/commands", self._target, NEWEST_ONLY)
        for op in SERVICES:
            # A group each, so that `stop` never waits for `reset`.
            group = MutuallyExclusiveCallbackGroup()
            serve = functools.partial(self._serve, op)
            node.create_service(Trigger, f"~/{op}", serve, callback_group=group)
        try:
            from control_msgs.action import FollowJointTrajectory
        except ImportError:
            node.get_logger().warning("no FollowJointTrajectory: install control_msgs")
        else:
            self._action = TrajectoryAction(
                node, run, self._signals, FollowJointTrajectory
            )

    def relay(self) -> None:
        """Publishes the run's signals until it ends."""
        for message in self._run.messages():
            if not rclpy.ok():
                return
            self._signals.relay(message)

    def _listen(
        self, kind: Any, topic: str, send: Callable[[Any], Future[Any]], quality: Any
    ) -> None:
        def complain(error: BaseException | None) -> None:
            if error and rclpy.ok():
                log = self._node.get_logger()
                log.error(f"{topic}: {error}", throttle_duration_sec=1.0)

        def take(message: Any) -> None:
            try:
                send(message).add_done_callback(lambda done: complain(done.exception()))
            except (ValueError, hotstick.Refused, hotstick.Disconnected) as error:
                complain(error)

        self._node.create_subscription(kind, topic, take, quality)

    def _follow(self, trajectory: Any) -> Future[Any]:
        # As with ros2_control's controller.
        if not trajectory.points:
            return self._run.submit("halt")
        now_s = self._node.get_clock().now().nanoseconds * 1e-9
        keys = follow_keys(trajectory, self._run.status(), now_s)
        return self._run.submit("follow", **keys)

    def _named_target(self, target: Any) -> Future[Any]:
        positions = in_arm_order(self._joint_names, target.name, target.position)
        return self._run.submit("target", positions=positions)

    def _target(self, target: Any) -> Future[Any]:
        return self._run.submit("target", positions=list(target.data))

    def _serve(self, op: str, _: Any, response: Any) -> Any:
        try:
            self._run.request(op)
            response.success = True
        except (hotstick.Refused, hotstick.Disconnected) as error:
            response.message = str(error)
        return response

    def _diagnose(self) -> None:
        with contextlib.suppress(hotstick.Disconnected):
            self._signals.diagnose(self._run.status())


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("hotstick")
    path = node.declare_parameter("socket", "hotstick.sock").value
    try:
        with hotstick.connect(path) as run:
            spin(node, Bridge(node, run))
    except OSError as error:
        sys.exit(f"{path}: {error}")
    except (KeyboardInterrupt, ExternalShutdownException):
        pass
    finally:
        rclpy.try_shutdown()


def spin(node: Any, bridge: Bridge) -> None:
    executor = MultiThreadedExecutor(THREADS)
    executor.add_node(node)
    relay = threading.Thread(target=bridge.relay, daemon=True)
    relay.start()
    while rclpy.ok() and relay.is_alive():
        executor.spin_once(timeout_sec=0.2)
    # The service `stop` may have yet to answer.
    executor.shutdown(timeout_sec=1.0)


if __name__ == "__main__":
    main()
