"""The node as colcon builds it, with real rclpy. Run it through ./loopback-only."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import unittest
from pathlib import Path
from types import SimpleNamespace

import rclpy
from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from rclpy.duration import Duration
from rclpy.executors import MultiThreadedExecutor
from runs import PATIENCE_S, PYTHON, RunTest, wait_for
from sensor_msgs.msg import JointState, MagneticField
from std_msgs.msg import Float64MultiArray, Header, String
from std_srvs.srv import Trigger
from test_msgs.action import Fibonacci
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

sys.path.append(str(PYTHON / "ros"))

from hotstick_ros.action import TrajectoryAction
from hotstick_ros.signals import LATCHED, TOPICS, Signals

WORKSPACE = Path(tempfile.mkdtemp())


def setUpModule():
    unittest.addModuleCleanup(shutil.rmtree, WORKSPACE)
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "use ./loopback-only"
    shutil.copytree(PYTHON, WORKSPACE / "src/python", symlinks=True)
    subprocess.run([sys.executable, "-m", "colcon", "build"], cwd=WORKSPACE, check=True)
    rclpy.init()
    unittest.addModuleCleanup(rclpy.shutdown)


def trajectory(status, turn, seconds):
    """With the joints in the opposite order."""
    positions = [status.joints[0] + turn, *status.joints[1:]]
    point = JointTrajectoryPoint(
        positions=positions[::-1], time_from_start=Duration(seconds=seconds).to_msg()
    )
    return JointTrajectory(joint_names=status.joint_names[::-1], points=[point])


class RosTest(RunTest):
    def setUp(self):
        super().setUp()
        self.node = rclpy.create_node("lab")
        self.addCleanup(self.node.destroy_node)
        executor, is_over = MultiThreadedExecutor(4), threading.Event()
        executor.add_node(self.node)

        def spin():
            while not is_over.is_set():
                executor.spin_once(timeout_sec=0.1)

        spinner = threading.Thread(target=spin)
        spinner.start()
        self.addCleanup(lambda: (is_over.set(), spinner.join(), executor.shutdown()))

    def start_bridge(self):
        script = f". {WORKSPACE}/install/setup.sh; exec {WORKSPACE}/install/hotstick_ros/lib/hotstick_ros/bridge --ros-args -p socket:=s"
        environment = {**os.environ, "COLCON_PYTHON_EXECUTABLE": sys.executable}
        return self.spawn("sh", "-ec", script, env=environment)

    def listen(self, kind, topic, quality=10):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, quality)
        return heard

    def publisher(self, kind, topic):
        publisher = self.node.create_publisher(kind, topic, 10)
        wait_for(publisher.get_subscription_count)
        return publisher

    def call(self, service):
        client = self.node.create_client(Trigger, f"/hotstick/{service}")
        self.assertTrue(client.wait_for_service(PATIENCE_S))
        return result_of(client.call_async(Trigger.Request()))

    def test_a_publisher_moves_the_arm(self):
        arm = self.start("arm serve")
        bridge, start = self.start_bridge(), arm.status()
        states = self.listen(JointState, "/joint_states")
        wait_for(lambda: states)

        def rests_at(turn):
            error = states[-1].position[0] - start.joints[0] - turn
            status = arm.status()
            return (
                abs(error) < 0.002
                and status.at_rest
                and status.state in ("idle", "stream")
            )

        self.assertTrue(self.call("pause").success and arm.status().paused)
        self.assertTrue(self.call("resume").success and not arm.status().paused)
        self.assertIn("no step", self.call("confirm").message)
        paths = self.publisher(JointTrajectory, "/hotstick/joint_trajectory")
        paths.publish(trajectory(start, 0.2, 2))
        wait_for(lambda: rests_at(0.2))
        targets = self.publisher(JointState, "/hotstick/target")
        target = JointState(name=start.joint_names[::-1], position=start.joints[::-1])
        wait_for(lambda: targets.publish(target) or rests_at(0.0))
        commands = self.publisher(Float64MultiArray, "/hotstick/commands")
        command = Float64MultiArray(data=[start.joints[0] - 0.1, *start.joints[1:]])
        wait_for(lambda: commands.publish(command) or rests_at(-0.1))

        cyclone = [sys.executable, PYTHON / "tests/read_with_cyclone.py"]
        read = json.loads(subprocess.check_output(cyclone))
        self.assertEqual(read["name"], start.joint_names)
        self.assertAlmostEqual(read["position"][0], start.joints[0] - 0.1, delta=0.002)

        self.assertTrue(self.call("stop").success)
        self.assertEqual(self.verified_result()["outcome"], "succeeded")
        self.assertEqual(bridge.wait(PATIENCE_S), 0)

    def test_a_missions_signals_are_published(self):
        run = self.start("run spacer --step")
        self.start_bridge()
        wait_for(lambda: run.status().asking)
        run.confirm()
        sensor = next(
            topic
            for topic in run.topics()
            if topic.startswith("/sensors/") and topic.count("/") == 2
        )
        fields, estimates = (
            self.listen(MagneticField, sensor),
            self.listen(String, "/estimate"),
        )
        conductors, reports = (
            self.listen(PoseStamped, "/conductors"),
            self.listen(DiagnosticArray, "/diagnostics"),
        )
        wait_for(lambda: fields and estimates and conductors and reports)
        self.assertTrue(
            1e-6
            < abs(fields[-1].magnetic_field.z) + abs(fields[-1].magnetic_field.x)
            < 1e-3
        )
        self.assertAlmostEqual(json.loads(estimates[-1].data)["amps_rms"], 20, delta=3)
        self.assertLessEqual(
            {"hotstick: run", "hotstick: task servo"},
            {row.name for row in reports[-1].status},
        )
        # It comes once, and this reader is late.
        descriptions = self.listen(String, "/robot_description", LATCHED)
        self.assertIn("<robot", wait_for(lambda: descriptions)[0].data)

    def test_the_action_gives_feedback_and_can_be_cancelled(self):
        arm = self.start("arm serve")
        start, signals = arm.status(), Signals(self.node)
        arm.subscribe(*TOPICS)
        relay = threading.Thread(
            target=lambda: [signals.relay(m) for m in arm.messages()]
        )
        relay.start()
        self.addCleanup(lambda: (arm.close(), relay.join()))
        server = CarriedAction(self.node, arm, signals)
        client = ActionClient(self.node, Fibonacci, "/lab/follow_joint_trajectory")
        self.assertTrue(client.wait_for_server(PATIENCE_S))

        def send(path):
            server.path, heard = path, []
            sent = client.send_goal_async(
                Fibonacci.Goal(), lambda m: heard.append(m.feedback.sequence[0])
            )
            return result_of(sent), heard

        def outcome(goal):
            answer = result_of(goal.get_result_async())
            return answer.status, answer.result.sequence[0]

        goal, milliradians = send(trajectory(start, 0.2, 2))
        self.assertEqual(outcome(goal), (GoalStatus.STATUS_SUCCEEDED, 0))
        self.assertAlmostEqual(
            milliradians[-1] / 1e3, start.joints[0] + 0.2, delta=0.02
        )
        self.assertEqual(
            outcome(send(trajectory(start, 99.0, 2))[0]),
            (GoalStatus.STATUS_ABORTED, -1),
        )
        wrong = trajectory(start, 0.0, 2)
        wrong.joint_names[0] = "elbow?"
        self.assertEqual(outcome(send(wrong)[0]), (GoalStatus.STATUS_ABORTED, -2))

        goal, _ = send(trajectory(start, 1.2, 30))
        wait_for(lambda: arm.status().joints[0] > start.joints[0] + 0.205)
        goal.cancel_goal_async()
        self.assertEqual(outcome(goal)[0], GoalStatus.STATUS_CANCELED)
        wait_for(lambda: arm.status().at_rest)
        self.assertLess(arm.status().joints[0], start.joints[0] + 1.1)


def result_of(future):
    wait_for(future.done)
    return future.result()


class Result(SimpleNamespace):
    SUCCESSFUL, INVALID_GOAL, INVALID_JOINTS = 0, -1, -2
    PATH_TOLERANCE_VIOLATED, GOAL_TOLERANCE_VIOLATED = -4, -5


def feedback(joint_names):
    points = {name: JointTrajectoryPoint() for name in ("desired", "actual", "error")}
    return SimpleNamespace(header=Header(), joint_names=joint_names, **points)


class CarriedAction(TrajectoryAction):
    """There is no wheel of control_msgs. So a real action of another type carries stand-ins for its messages."""

    def __init__(self, node, run, signals):
        super().__init__(node, run, signals, Fibonacci)
        self._action = SimpleNamespace(Result=Result, Feedback=feedback)

    def _execute(self, handle):
        class Goal:
            request = SimpleNamespace(trajectory=self.path, goal_tolerance=[])

            def publish_feedback(self, message):
                first = [
                    round(1e3 * position) for position in message.actual.positions[-1:]
                ]
                handle.publish_feedback(Fibonacci.Feedback(sequence=first or [0]))

            def __getattr__(self, name):
                return getattr(handle, name)

        return Fibonacci.Result(sequence=[super()._execute(Goal()).error_code])
