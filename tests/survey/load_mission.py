"""Prints a mission file as pymavlink reads it, in JSON."""

import json
import sys

from pymavlink import mavwp  # type: ignore[import-untyped]

loader = mavwp.MAVWPLoader()
items = [loader.wp(index) for index in range(loader.load(sys.argv[1]))]
fields = ["param1", "param2", "param3", "param4", "x", "y", "z"]
print(
    json.dumps(
        [
            {
                "command": item.command,
                "frame": item.frame,
                "params": [getattr(item, name) for name in fields],
            }
            for item in items
        ]
    )
)
