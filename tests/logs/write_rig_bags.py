"""Writes a computed run of the spacer rig as a ROS 1 bag and as both kinds of ROS 2 bag.

The arm's kinematics and the field are worked out here, apart from the program's. Prints the bags' names.
"""

import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

Array = NDArray[np.float64]

START_NS = 1_634_900_000 * 10**9
SECONDS = 6
MIDLINE = np.array([0.4, 0.0, 0.55])
QUARTER = math.pi / 2
# Each joint's origin in the link before it: x, y, z, roll, pitch, yaw.
ORIGINS = [
    (0, 0, 0, 0, 0, 0),
    (0, 0, 0, QUARTER, 0, 0),
    (0, 0.35, 0, 0, math.pi, 0),
    (0, 0, 0, -QUARTER, math.pi, 0),
    (0, 0, 0.305, QUARTER, 0, math.pi),
    (0, 0, 0, -QUARTER, 0, 0),
]
FIELD = "sensor_msgs/msg/MagneticField"
JOINTS = "sensor_msgs/msg/JointState"


def turn(axis: int, angle: float) -> Array:
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(4)
    matrix[first, first] = matrix[second, second] = math.cos(angle)
    matrix[second, first], matrix[first, second] = math.sin(angle), -math.sin(angle)
    return matrix


def shift(x: float, y: float, z: float) -> Array:
    matrix = np.eye(4)
    matrix[:3, 3] = x, y, z
    return matrix


def joints(time: float) -> Array:
    """The level tool rises and turns across the wires."""
    share = (1 - math.cos(math.pi * min(time / (SECONDS - 1), 1))) / 2
    return np.array([0, -2.2 + 0.6 * share, -1.62, 0, -0.58 + 0.6 * share, 0.3 + share])


def field_tesla(sensor: int, time: float) -> Array:
    pose = np.eye(4)
    for (x, y, z, roll, pitch, yaw), angle in zip(ORIGINS, joints(time), strict=True):
        pose = (
            pose
            @ shift(x, y, z)
            @ turn(2, yaw)
            @ turn(1, pitch)
            @ turn(0, roll)
            @ turn(2, angle)
        )
    pose = pose @ shift(0.1, 0.3 - 0.3 * sensor, 0.1 - 0.01)
    amps = 20 * math.sqrt(2) * math.sin(math.tau * 50 * time)
    field = np.array([20e-6, 0, -40e-6])
    for side in (-0.2, 0.2):
        away = (pose[:3, 3] - MIDLINE - [side, 0, 0]) * [1, 0, 1]
        field += 2e-7 * amps * np.cross([0, 1, 0], away) / (away @ away)
    in_sensor: Array = pose[:3, :3].T @ field
    return in_sensor


def messages(
    types: dict[str, Any], ros1: bool
) -> Iterator[tuple[str, str, int, object]]:
    """Topic, type, the time at which the recorder got it, and the message."""
    random = np.random.default_rng(1)

    def header(stamp: int) -> object:
        time = types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
        return types["std_msgs/msg/Header"](*([0] if ros1 else []), time, "")

    def field(stamp: int, vector: Array) -> object:
        return types[FIELD](
            header(stamp), types["geometry_msgs/msg/Vector3"](*vector), np.zeros(9)
        )

    for tick in range(SECONDS * 200):
        for sensor in range(3):
            stamp = START_NS + tick * 5_000_000 + sensor * 1_300_000
            vector = field_tesla(sensor, (stamp - START_NS) / 1e9) + random.normal(
                0, 0.25e-6, 3
            )
            yield (
                f"/imu{sensor + 1}/mag",
                FIELD,
                stamp + int(random.uniform(1e6, 5e6)),
                field(stamp, vector),
            )
        stamp = START_NS + tick * 5_000_000
        if tick % 20 == 0:
            yield (
                "/magnetic_vector0",
                FIELD,
                stamp,
                field(stamp, np.array([10.0, 20.0, 5.0])),
            )
        if tick % 5 == 0:
            # The order of the joints in a message is not the arm's.
            names = [f"lwa4p_joint{number}" for number in range(6, 0, -1)]
            state = types[JOINTS](
                header(stamp),
                names,
                joints(tick / 200)[::-1].copy(),
                np.zeros(0),
                np.zeros(0),
            )
            yield "/lwa4p/joint_states", JOINTS, stamp + 9_000_000, state


def write(writer: Any, ros1: bool) -> None:
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    connections = {}
    with writer:
        for topic, kind, logged, message in sorted(
            messages(store.types, ros1), key=lambda entry: entry[2]
        ):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], logged, serialize(message, kind))


def main() -> None:
    folder = Path(sys.argv[1])
    write(rosbag1.Writer(folder / "rig.bag"), ros1=True)
    print("rig.bag")
    for plugin in rosbag2.StoragePlugin:
        write(
            rosbag2.Writer(folder / plugin.name, version=9, storage_plugin=plugin),
            ros1=False,
        )
        print(plugin.name)


if __name__ == "__main__":
    main()
