"""Decodes every message of a recording with PyPI's mcap and with rosbags, and prints what they saw."""

import json
import math
import sys
from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import Any

from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.highlevel import AnyReader


def read_with_mcap(path: Path) -> dict[str, Any]:
    counts: Counter[tuple[str, str]] = Counter()
    first: dict[str, Any] = {}
    states = []
    with path.open("rb") as file:
        reader = make_reader(
            file, validate_crcs=True, decoder_factories=[DecoderFactory()]
        )
        for schema, channel, _, message in reader.iter_decoded_messages():
            assert schema is not None
            counts[channel.topic, schema.name] += 1
            first.setdefault(channel.topic, message)
            if channel.topic == "/state":
                states.append(message.data)
        metadata = {record.name: record.metadata for record in reader.iter_metadata()}
    seen = {
        "topics": {topic: [kind, count] for (topic, kind), count in counts.items()},
        "states": [state for state, _ in groupby(states)],
        "format_version": metadata["hotstick"]["format_version"],
        "first_joints": list(first["/joint_states"].position),
    }
    if "/sensors/mag1" in first:
        field = first["/sensors/mag1"].magnetic_field
        seen["first_field_tesla"] = math.hypot(field.x, field.y, field.z)
    return seen


def read_with_rosbags(path: Path) -> dict[str, Any]:
    with AnyReader([path]) as reader:
        decoded = [
            reader.deserialize(data, connection.msgtype)
            for connection, _, data in reader.messages()
        ]
        latched = [
            connection.topic
            for connection in reader.connections
            for qos in connection.ext.offered_qos_profiles
            if qos.durability.name == "TRANSIENT_LOCAL"
        ]
    return {"rosbags_messages": len(decoded), "latched": sorted(latched)}


if __name__ == "__main__":
    recording = Path(sys.argv[1])
    print(json.dumps(read_with_mcap(recording) | read_with_rosbags(recording)))
