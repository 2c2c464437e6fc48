"""What comes back from the socket."""

from dataclasses import dataclass
from typing import Any


class Refused(Exception):
    """The run answered a request with an error, which is this one's text."""


class Disconnected(ConnectionError):
    """The run has ended, or the client was closed."""


@dataclass(frozen=True)
class TaskHealth:
    """How many jobs a task has run, and how many deadlines it has missed."""

    name: str
    jobs: int
    missed: int


@dataclass(frozen=True)
class Status:
    """The run at `time`, in seconds since its start."""

    time: float
    state: str
    joint_names: list[str]
    joints: list[float]
    """As measured, in radians or metres."""
    at_rest: bool
    paused: bool
    speed: float
    fault: str | None
    """The cause of the stop, if there was one."""
    asking: str | None
    """The step that waits for `confirm`, if one does."""
    tasks: list[TaskHealth]


@dataclass(frozen=True)
class Message:
    """One message of a topic, with the fields that it has in a recording."""

    topic: str
    time: float
    data: dict[str, Any]
    lost: int = 0
    """How many messages were dropped before it, because they were read too slowly."""
