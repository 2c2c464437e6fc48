"""Watches and steers a run that was started with `--control SOCKET`.

with hotstick.connect("arm.sock") as arm:
    joints = arm.status().joints
    joints[0] += 0.2
    arm.move(joints)
"""

from .client import Client, connect
from .types import Disconnected, Message, Refused, Status, TaskHealth

__all__ = [
    "Client",
    "Disconnected",
    "Message",
    "Refused",
    "Status",
    "TaskHealth",
    "connect",
]
