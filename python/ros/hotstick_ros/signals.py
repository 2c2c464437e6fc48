"""The run's topics as ROS topics."""

import json
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState, MagneticField
from std_msgs.msg import String

import hotstick

STANDARD = {
    "/joint_states": JointState,
    "/robot_description": String,
    "/tool_pose": PoseStamped,
    "/conductors": PoseStamped,
}
ESTIMATE, COMMANDS = "/estimate", "/joint_commands"
TOPICS = [*STANDARD, ESTIMATE, COMMANDS, "/sensors/*", "/guards/*"]
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
DEPTH = 50
# A guard is only checked in its own states.
GUARD_SILENCE_S = 1.0


class Signals:
    """Names are relative, so that the node's namespace holds them all."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._publishers: dict[str, Any] = {}
        self._guards: dict[str, hotstick.Message] = {}
        self._missed: dict[str, int] = {}
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.measured: dict[str, float] = {}
        self.commanded: dict[str, float] = {}

    def relay(self, message: hotstick.Message) -> None:
        topic, data = message.topic, message.data
        if topic == "/joint_states":
            self.measured = dict(zip(data["name"], data["position"], strict=True))
        if topic == COMMANDS:
            self.commanded = dict(zip(data["name"], data["position"], strict=True))
        elif topic == ESTIMATE:
            self._publish(topic, String(data=json.dumps(data)))
        elif topic.startswith("/guards/"):
            self._guards[topic] = message
        elif topic in STANDARD:
            self._publish(topic, filled(STANDARD[topic](), data))
        elif "magnetic_field" in data:
            self._publish(topic, filled(MagneticField(), data))

    def _publish(self, topic: str, message: Any) -> None:
        if topic not in self._publishers:
            quality = LATCHED if topic == "/robot_description" else DEPTH
            self._publishers[topic] = self._node.create_publisher(
                type(message), topic.lstrip("/"), quality
            )
        self._publishers[topic].publish(message)

    def diagnose(self, status: hotstick.Status) -> None:
        """The run, each task and each guard."""
        ok, warn, error = (
            DiagnosticStatus.OK,
            DiagnosticStatus.WARN,
            DiagnosticStatus.ERROR,
        )
        waiting = status.asking or ("paused" if status.paused else None)
        level = error if status.fault else warn if waiting else ok
        values = {
            "state": status.state,
            "speed": status.speed,
            "at_rest": status.at_rest,
        }
        rows = [row("run", level, status.fault or waiting or status.state, values)]
        for task in status.tasks:
            news = task.missed - self._missed.get(task.name, 0)
            self._missed[task.name] = task.missed
            text = f"missed {news} deadlines" if news else "on time"
            values = {"jobs": task.jobs, "missed": task.missed}
            rows.append(row(f"task {task.name}", warn if news else ok, text, values))
        for message in list(self._guards.values()):
            guard = message.data
            if status.fault or status.time - message.time < GUARD_SILENCE_S:
                level, text = (ok, "holds") if guard["holds"] else (error, "broken")
                values = {key: guard[key] for key in ("value", "limit", "unit")}
                rows.append(row(f"guard {guard['name']}", level, text, values))
        report = DiagnosticArray(status=rows)
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(report)


def row(name: str, level: bytes, text: str, values: dict[str, Any]) -> Any:
    return DiagnosticStatus(
        name=f"hotstick: {name}",
        hardware_id="hotstick",
        level=level,
        message=text,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def filled(message: Any, fields: dict[str, Any]) -> Any:
    """`message`, with its fields as the socket gave them. JSON has NaN as text."""
    for name, value in fields.items():
        if isinstance(value, dict):
            filled(getattr(message, name), value)
        elif isinstance(getattr(message, name), float):
            setattr(message, name, float(value))
        elif isinstance(value, list) and name != "name":
            setattr(message, name, [float(number) for number in value])
        else:
            setattr(message, name, value)
    return message
