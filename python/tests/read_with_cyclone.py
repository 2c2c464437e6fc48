"""Prints one /joint_states as Cyclone DDS reads it, which shares no code with rclpy's middleware."""

import json
from dataclasses import asdict, dataclass

from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import IdlStruct
from cyclonedds.idl.types import float64, int32, sequence, uint32
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from cyclonedds.util import duration


@dataclass
class JointState(IdlStruct, typename="sensor_msgs::msg::dds_::JointState_"):
    sec: int32
    nanosec: uint32
    frame_id: str
    name: sequence[str]
    position: sequence[float64]
    velocity: sequence[float64]
    effort: sequence[float64]


participant = DomainParticipant()
reader = DataReader(participant, Topic(participant, "rt/joint_states", JointState))
print(json.dumps(asdict(next(reader.take_iter(timeout=duration(seconds=120))))))
