"""Checks a recording's topic names with rclpy, decodes the standard types, and prints what it decoded."""

import importlib
import json
import struct
import sys
from collections import Counter

from geometry_msgs.msg import TransformStamped
from mcap.reader import make_reader
from rclpy.serialization import deserialize_message
from rclpy.validate_full_topic_name import validate_full_topic_name


def decode(kind, data):
    if kind == "tf2_msgs/msg/TFMessage":
        # There is no wheel of tf2_msgs. Its first transform is a message by itself, once its doubles are aligned anew.
        return decode_first_transform(data)
    package, _, name = kind.split("/")
    module = importlib.import_module(f"{package}.msg")
    return deserialize_message(data, getattr(module, name))


def decode_first_transform(data):
    if data[4:] == bytes(4):
        return
    end = 16
    for _ in ("frame_id", "child_frame_id"):
        end += -end % 4
        end += 4 + struct.unpack_from("<I", data, end)[0]
    doubles = end + (4 - end) % 8
    head = data[:4] + data[8:end]
    alone = head + bytes((4 - len(head)) % 8) + data[doubles : doubles + 56]
    rotation = deserialize_message(alone, TransformStamped).transform.rotation
    assert abs(sum(getattr(rotation, axis) ** 2 for axis in "xyzw") - 1) < 1e-9


if __name__ == "__main__":
    counts = Counter()
    with open(sys.argv[1], "rb") as file:
        for schema, channel, message in make_reader(file).iter_messages():
            validate_full_topic_name(channel.topic)
            if not schema.name.startswith("hotstick_msgs/"):
                decode(schema.name, message.data)
                counts[channel.topic, schema.name] += 1
    print(json.dumps({topic: [kind, n] for (topic, kind), n in counts.items()}))
