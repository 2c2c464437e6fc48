"""Plans with every robot of example-robot-data that has collision meshes, and judges the paths with FCL.

Usage: makers_arms.py HOTSTICK ROBOTS_FOLDER [NAME...]. Prints a line of JSON for each robot.
The kinematics, the mesh readers and the collision tests here share nothing with hotstick's.
"""

import json
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ET
from itertools import pairwise
from pathlib import Path

import fcl
import numpy as np
import trimesh
from trimesh.transformations import euler_matrix, rotation_matrix, translation_matrix

PROBLEMS = 3
MOST_JOINTS = 7
STEP_RAD = 0.02
WIRE_RADIUS = 0.005


def numbers(element, attribute, default):
    return np.array(
        (default if element is None else element.get(attribute, default)).split(), float
    )


def origin(owner):
    place = owner.find("origin")
    return translation_matrix(numbers(place, "xyz", "0 0 0")) @ euler_matrix(
        *numbers(place, "rpy", "0 0 0")
    )


def solid(shape, robots):
    """An FCL geometry, and the corners of a box round it."""
    if shape.tag == "mesh":
        mesh = trimesh.load(
            robots / shape.get("filename").split("/robots/", 1)[1],
            force="mesh",
            process=False,
        )
        vertices = mesh.vertices * numbers(shape, "scale", "1 1 1")
        model = fcl.BVHModel()
        model.beginModel(len(vertices), len(mesh.faces))
        model.addSubModel(vertices, mesh.faces)
        model.endModel()
        return model, np.array([vertices.min(0), vertices.max(0)])
    radius, length = float(shape.get("radius", 0)), float(shape.get("length", 0))
    size = numbers(shape, "size", f"{2 * radius} {2 * radius} {length or 2 * radius}")
    make = {"box": lambda: fcl.Box(*size), "sphere": lambda: fcl.Sphere(radius)}
    return make.get(shape.tag, lambda: fcl.Cylinder(radius, length))(), np.array(
        [-size / 2, size / 2]
    )


class Robot:
    """The longest limb of a robot moves, and its other joints rest nearest zero."""

    def __init__(self, description, robots):
        self.parents = {
            joint.find("child").get("link"): joint
            for joint in description.findall("joint")
        }
        self.named = {joint.get("name"): joint for joint in self.parents.values()}
        limbs = [
            [j for j in self.above(link) if self.leader(j) is j and self.moves(j)]
            for link in self.parents
        ]
        self.joints = max(limbs, key=len, default=[])[::-1][:MOST_JOINTS]
        self.range = np.array([self.limits(joint) for joint in self.joints])
        self.links, self.objects, self.offsets, boxes = [], [], [], []
        for link in description.findall("link"):
            for collision in link.findall("collision"):
                geometry, box = solid(collision.find("geometry")[0], robots)
                self.links.append(link.get("name"))
                self.objects.append(fcl.CollisionObject(geometry))
                self.offsets.append(origin(collision))
                boxes.append(box)
        self.middles, self.halves = np.mean(boxes, 1), np.diff(boxes, axis=1)[:, 0] / 2
        carriers = [
            [j for j in self.above(link) if self.is_driven(j)] for link in self.links
        ]
        self.moving = [index for index, joints in enumerate(carriers) if joints]
        # Links that one joint connects, or none, may touch.
        self.apart = np.triu(
            [[len(set(a) ^ set(b)) > 1 for b in carriers] for a in carriers]
        )
        self.still = {}

    def above(self, link):
        while link in self.parents:
            yield self.parents[link]
            link = self.parents[link].find("parent").get("link")

    def moves(self, joint):
        return joint.get("type") in ("revolute", "continuous", "prismatic")

    def leader(self, joint):
        mimic = joint.find("mimic")
        return joint if mimic is None else self.leader(self.named[mimic.get("joint")])

    def is_driven(self, joint):
        return self.moves(joint) and self.leader(joint) in self.joints

    def limits(self, joint):
        if joint.get("type") == "continuous":
            return [-np.pi, np.pi]
        return [numbers(joint.find("limit"), end, "0")[0] for end in ("lower", "upper")]

    def position(self, joint, q):
        mimic = joint.find("mimic")
        if mimic is not None:
            leader = self.position(self.named[mimic.get("joint")], q)
            return leader * float(mimic.get("multiplier", 1)) + float(
                mimic.get("offset", 0)
            )
        return (
            q[self.joints.index(joint)]
            if joint in self.joints
            else np.clip(0, *self.limits(joint))
        )

    def pose(self, link, q, known):
        if link not in self.parents:
            return np.eye(4)
        if link not in known:
            joint = self.parents[link]
            step = self.still.get(joint)
            if step is None:
                step = origin(joint)
                if self.moves(joint):
                    axis, at = (
                        numbers(joint.find("axis"), "xyz", "1 0 0"),
                        self.position(joint, q),
                    )
                    slides = joint.get("type") == "prismatic"
                    step = step @ (
                        translation_matrix(axis * at)
                        if slides
                        else rotation_matrix(at, axis)
                    )
                if not self.is_driven(joint):
                    self.still[joint] = step
            known[link] = self.pose(joint.find("parent").get("link"), q, known) @ step
        return known[link]

    def place(self, q):
        """Moves the solids, and gives the middle and half size of the box round each."""
        known = {}
        poses = np.array([self.pose(link, q, known) for link in self.links]) @ np.array(
            self.offsets
        )
        for thing, pose in zip(self.objects, poses):
            thing.setTransform(fcl.Transform(pose[:3, :3], pose[:3, 3]))
        turns = poses[:, :3, :3]
        middles = np.einsum("nij,nj->ni", turns, self.middles) + poses[:, :3, 3]
        return middles, np.einsum("nij,nj->ni", abs(turns), self.halves)

    def contacts(self, q, wire=None):
        middles, halves = self.place(q)
        near = (abs(middles[:, None] - middles) <= halves[:, None] + halves).all(
            2
        ) & self.apart
        found = {
            (self.links[a], self.links[b])
            for a, b in np.argwhere(near)
            if touch(*self.pair(a, b))
        }
        return found | {
            (self.links[a], "wire")
            for a in self.moving
            if wire and touch(self.objects[a], wire)
        }

    def pair(self, a, b):
        return self.objects[a], self.objects[b]

    def excuse(self, pairs):
        for a, b in np.argwhere(self.apart):
            self.apart[a, b] = (self.links[a], self.links[b]) not in pairs


def touch(a, b):
    return fcl.collide(a, b, fcl.CollisionRequest(), fcl.CollisionResult()) > 0


def wire_at(centre, length, radius=WIRE_RADIUS):
    return fcl.CollisionObject(
        fcl.Capsule(radius, length), fcl.Transform(np.array(centre))
    )


def draw_problems(robot, random):
    """Moves that are free by the meshes, and then one with a wire in its way, which may have no solution."""

    def posture():
        return random.uniform(*robot.range.T)

    always = robot.contacts(posture())
    for _ in range(40):
        always = always and always & robot.contacts(posture())
    robot.excuse(always)
    rest, problems = np.clip(0, *robot.range.T), []
    for attempt in range(200):
        start = rest if not problems and attempt < 5 else posture()
        goal = start + 0.2 * (posture() - start)
        if any(robot.contacts(q) for q in np.linspace(start, goal, 8)):
            continue
        middles, _ = robot.place(start)
        wires = []
        length = 0.3 * float(np.ptp(middles[robot.moving], axis=0).max())
        if len(problems) == PROBLEMS - 1:
            goal = posture()
            centre = robot.place((start + goal) / 2)[0][robot.moving[-1]].tolist()
            if any(
                robot.contacts(q, wire_at(centre, length, 0.03)) for q in (start, goal)
            ):
                continue
            wires = [{"centre": centre, "radius": WIRE_RADIUS, "length": length}]
        ends = {"start": start.tolist(), "goals": [goal.tolist()]}
        problems.append(
            {"scene": "move", "index": len(problems), "capsules": wires, **ends}
        )
        if len(problems) == PROBLEMS:
            break
    return problems


def judge(program, urdf, robots, folder):
    try:
        robot = Robot(ET.parse(urdf).getroot(), robots)
    except KeyError as name:
        return {"solved": 0, "reason": f"a joint mimics {name}, which is not there"}
    if not robot.joints or not robot.moving:
        return {"solved": 0, "reason": "no joint moves a collision shape"}
    problems = draw_problems(robot, np.random.default_rng(1))
    if not problems:
        return {
            "solved": 0,
            "reason": f"FCL finds no free posture: {sorted(robot.contacts(robot.range.mean(1)))}",
        }
    joints = [joint.get("name") for joint in robot.joints]
    (folder / "set.json").write_text(
        json.dumps({"urdf": str(urdf), "joints": joints, "problems": problems})
    )
    words = [
        program,
        "plan",
        "set.json",
        "--paths",
        "paths.jsonl",
        "--json",
        "--max-iterations",
        "300",
    ]
    ran = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
    if ran.returncode == 2:
        return {"solved": 0, "reason": ran.stderr}
    answers = [
        json.loads(line) for line in (folder / "paths.jsonl").read_text().splitlines()
    ]
    contacts, summary = set(), json.loads(ran.stdout)
    for problem, answer in zip(problems, answers):
        wire = next(
            (wire_at(w["centre"], w["length"]) for w in problem["capsules"]), None
        )
        path = np.array(answer["path"] or [])
        for a, b in pairwise(path):
            for q in np.linspace(a, b, int(abs(b - a).max() / STEP_RAD) + 2):
                contacts |= robot.contacts(q, wire)
    return {
        "problems": len(problems),
        "solved": summary["solved"],
        "contacts": sorted(contacts),
        "added_mm": max(link["added_mm"] for link in summary["fitted_links"]),
        "total_us": summary["total_us"]["p95"],
        "pairs": [
            len(summary[key])
            for key in ("always_touching", "never_touching", "measured_by_mesh")
        ],
        "reason": "; ".join(
            answer["reason"] for answer in answers if not answer["path"]
        ),
    }


def main(program, robots, *names):
    robots = Path(robots).resolve()
    for urdf in sorted(robots.rglob("*.urdf")):
        text = urdf.read_text()
        has_meshes = (
            "<mesh" in text
            and ET.fromstring(text).find("link/collision/geometry/mesh") is not None
        )
        if has_meshes and (not names or urdf.stem in names):
            with tempfile.TemporaryDirectory() as folder:
                print(
                    json.dumps(
                        {
                            "robot": urdf.stem,
                            **judge(program, urdf, robots, Path(folder)),
                        }
                    ),
                    flush=True,
                )


main(*sys.argv[1:])
