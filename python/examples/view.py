"""Shows the robot, what it keeps clear of, and its signals, live in Rerun.

pip install rerun-sdk
hotstick run --control run.sock &
python python/examples/view.py run.sock
"""

import argparse
from typing import Any

import rerun as rr

import hotstick

SPHERE, CYLINDER = 2, 3
TOPICS = "/tf /tf_static /markers /robot_description /joint_states /sensors/* /guards/* /state"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("socket")
    parser.add_argument("--save", metavar="F.rrd", help="write a file, with no window")
    args = parser.parse_args()
    rr.init("hotstick", spawn=not args.save)
    if args.save:
        rr.save(args.save)
    with hotstick.connect(args.socket) as run:
        run.subscribe(*TOPICS.split())
        state = None
        for message in run.messages():
            rr.set_time("run", duration=message.time)
            if message.topic != "/state":
                show(message.topic, message.data)
            elif message.data["data"] != state:
                state = message.data["data"]
                rr.log("state", rr.TextLog(state))


def show(topic: str, data: dict[str, Any]) -> None:
    if topic == "/robot_description":
        rr.log_file_from_contents("robot.urdf", data["data"].encode(), static=True)
    elif topic in ("/tf", "/tf_static"):
        for link in data["transforms"]:
            transform = rr.Transform3D(
                translation=xyz(link["transform"]["translation"]),
                quaternion=xyzw(link["transform"]["rotation"]),
                parent_frame=link["header"]["frame_id"],
                child_frame=link["child_frame_id"],
            )
            path = f"tf/{link['child_frame_id']}"
            rr.log(path, transform, static=topic == "/tf_static")
    elif topic == "/markers":
        rr.log("surroundings", rr.Clear(recursive=True))
        # The first one only clears.
        for marker in data["markers"][1:]:
            frame = rr.CoordinateFrame(marker["header"]["frame_id"])
            rr.log(f"surroundings/{marker['id']}", solid(marker), frame)
    elif topic == "/joint_states":
        for name, position in zip(data["name"], data["position"], strict=True):
            rr.log(["joints", name], rr.Scalars(position))
    elif "magnetic_field" in data:
        microtesla = [1e6 * tesla for tesla in xyz(data["magnetic_field"])]
        rr.log(topic, rr.Scalars(microtesla))
    elif "margin" in data:
        rr.log(topic, rr.Scalars(float(data["margin"])))


def solid(marker: dict[str, Any]) -> Any:
    size, pose = xyz(marker["scale"]), marker["pose"]
    place = {
        "centers": [xyz(pose["position"])],
        "quaternions": [xyzw(pose["orientation"])],
    }
    if marker["type"] == CYLINDER:
        return rr.Cylinders3D(lengths=[size[2]], radii=[size[0] / 2], **place)
    shape = rr.Ellipsoids3D if marker["type"] == SPHERE else rr.Boxes3D
    return shape(half_sizes=[[edge / 2 for edge in size]], **place)


def xyz(vector: dict[str, float]) -> list[float]:
    return [float(vector[axis]) for axis in "xyz"]


def xyzw(quaternion: dict[str, float]) -> list[float]:
    return [float(quaternion[axis]) for axis in "xyzw"]


if __name__ == "__main__":
    main()
