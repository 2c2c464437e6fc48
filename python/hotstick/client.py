"""One connection to the control socket."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import json
import os
import socket
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from .types import Disconnected, Message, Refused, Status, TaskHealth

if TYPE_CHECKING:
    from typing_extensions import Self

Answer = dict[str, Any]

_LONGEST_LINE = 2 << 20
_WAITING_MESSAGES = 10_000


def connect(path: str | os.PathLike[str], timeout: float = 10.0) -> Client:
    """Connects to a run, and waits up to `timeout` seconds for one to listen."""
    deadline = time.monotonic() + timeout
    while True:
        stream = socket.socket(socket.AF_UNIX)
        try:
            stream.connect(os.fspath(path))
        except OSError as error:
            stream.close()
            if not isinstance(error, (FileNotFoundError, ConnectionRefusedError)):
                raise
            if time.monotonic() >= deadline:
                raise Disconnected(
                    f"nothing listens at {path}; start a run with `--control {path}`"
                ) from error
            time.sleep(0.05)
        else:
            return Client(stream)


class Client:
    """Any thread may call any method. One that the run refuses raises `Refused`.

    The arm brakes when the client that is moving it is closed, or its process dies.
    """

    def __init__(self, stream: socket.socket) -> None:
        self._stream = stream
        self._ids = itertools.count()
        self._sending = threading.Lock()
        # Guards all that follows it.
        self._changed = threading.Condition()
        self._pending: dict[int, Future[Answer]] = {}
        self._messages: deque[Message] = deque()
        self._lost = 0
        self._ending: str | None = None
        threading.Thread(target=self._read, name="hotstick", daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Hangs up. The run goes on."""
        with contextlib.suppress(OSError):
            self._stream.shutdown(socket.SHUT_RDWR)
        self._stream.close()

    def status(self) -> Status:
        """The mission's state, the joints, and the health of each task."""
        answer = self.request("status")
        answer["tasks"] = [
            TaskHealth(task["name"], task["jobs"], task["missed"])
            for task in answer["tasks"]
        ]
        return Status(
            **{key.name: answer[key.name] for key in dataclasses.fields(Status)}
        )

    def topics(self) -> list[str]:
        """The topics that have had a message so far."""
        return list(self.request("topics")["topics"])

    def subscribe(self, *topics: str) -> None:
        """Adds to what `messages` yields. `/drives/*` is all that begin so."""
        self.request("subscribe", topics=topics)

    def unsubscribe(self, *topics: str) -> None:
        """Takes back subscriptions, spelt as they were made."""
        self.request("unsubscribe", topics=topics)

    def messages(self, timeout: float | None = None) -> Iterator[Message]:
        """Yields messages until the run ends. A longer silence is a `TimeoutError`."""
        while True:
            with self._changed:
                if not self._changed.wait_for(
                    lambda: self._messages or self._ending, timeout
                ):
                    raise TimeoutError(f"no message for {timeout} s")
                if not self._messages:
                    return
                message = self._messages.popleft()
                lost, self._lost = message.lost + self._lost, 0
            yield dataclasses.replace(message, lost=lost)

    def pause(self) -> None:
        """Brakes the arm on its path."""
        self.request("pause")

    def resume(self) -> None:
        """Goes on after a pause."""
        self.request("resume")

    def speed(self, share: float) -> None:
        """Sets the share of its speed at which the arm moves, from 0 to 1."""
        self.request("speed", share=float(share))

    def stop(self) -> None:
        """Runs the safe stop, which ends the run."""
        self.request("stop")

    def confirm(self) -> None:
        """Lets the mission take the step that `Status.asking` names."""
        self.request("confirm")

    def reset(self) -> None:
        """Starts the drives again after a fault, and returns when they are ready."""
        self.request("reset")

    def move(self, to: Iterable[float]) -> None:
        """Moves by a planned path, and returns when the arm has arrived."""
        self.request("move", to=_floats(to))

    def follow(
        self, times: Iterable[float], positions: Iterable[Iterable[float]]
    ) -> None:
        """Is at each position at its time, and returns when the arm has arrived."""
        rows = [_floats(row) for row in positions]
        self.request("follow", times=_floats(times), positions=rows)

    def target(self, positions: Iterable[float]) -> None:
        """Streams one target. The arm brakes unless the next comes within 0.2 s."""
        self.request("target", positions=_floats(positions))

    def halt(self) -> None:
        """Gives up the present motion, and returns when the arm is at rest."""
        self.request("halt")

    def request(self, op: str, **keys: object) -> Answer:
        """Sends any request, and waits for its answer."""
        return self.submit(op, **keys).result()

    def submit(self, op: str, **keys: object) -> Future[Answer]:
        """The same without waiting. A callback of the future must not wait either."""
        number = next(self._ids)
        line = json.dumps({"op": op, "id": number, **keys}, allow_nan=False) + "\n"
        if len(line) > _LONGEST_LINE:
            raise Refused(f"the request is longer than {_LONGEST_LINE >> 20} MiB")
        answer: Future[Answer] = Future()
        # Cancelling it would not stop the arm.
        answer.set_running_or_notify_cancel()
        with self._changed:
            if self._ending:
                raise Disconnected(self._ending)
            self._pending[number] = answer
        # If the run has gone, the reader fails all that is pending.
        with self._sending, contextlib.suppress(OSError):
            self._stream.sendall(line.encode())
        return answer

    def _read(self) -> None:
        ending = "the connection to the run has ended"
        try:
            # A run that is killed may leave half a line.
            with (
                contextlib.suppress(OSError, ValueError),
                self._stream.makefile("rb") as lines,
            ):
                for line in map(json.loads, lines):
                    if "topic" in line:
                        self._keep(line)
                    elif "id" in line:
                        self._resolve(line)
                    else:
                        # Nobody knows which request this answers.
                        ending = line["error"]
                        self.close()
        finally:
            with self._changed:
                self._ending, pending, self._pending = ending, self._pending, {}
                self._changed.notify_all()
            for answer in pending.values():
                answer.set_exception(Disconnected(ending))

    def _keep(self, line: Answer) -> None:
        message = Message(
            line["topic"], line["time"], line["data"], line.get("lost", 0)
        )
        with self._changed:
            if len(self._messages) == _WAITING_MESSAGES:
                self._lost += 1 + self._messages.popleft().lost
            self._messages.append(message)
            self._changed.notify()

    def _resolve(self, line: Answer) -> None:
        with self._changed:
            answer = self._pending.pop(line["id"])
        if "error" in line:
            answer.set_exception(Refused(line["error"]))
        else:
            answer.set_result(line)


def _floats(values: Iterable[float]) -> list[float]:
    """Plain floats, also from numpy's."""
    return [float(value) for value in values]
