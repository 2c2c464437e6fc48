"""What the control socket costs the tasks, and how soon a streamed target is on the bus.

    cargo build --release
    python3 bench/control.py --ros-python ROS/bin/python

It needs real-time scheduling and a quiet machine. The devices are simulated.
"""

import argparse
import contextlib
import json
import os
import random
import re
import select
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
import tty
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "python"))

import hotstick

CASES = ("No socket", "Python and ROS 2", "A flood too")
NUDGE_RAD = 0.0005
# An SLCAN frame with the COB-ID of an RPDO 1, and its data.
RPDO = re.compile(rb"t(2[0-7][0-9A-F])\d([0-9A-F]+)\r", re.IGNORECASE)


class Bench:
    def __init__(self, args: argparse.Namespace, folder: Path) -> None:
        self.args, self.folder, self.socket = args, folder, folder / "s"

    @contextlib.contextmanager
    def process(self, *command: str | Path) -> Iterator[subprocess.Popen[bytes]]:
        paths = f"{ROOT / 'python'}:{ROOT / 'python/ros'}"
        with subprocess.Popen(
            command,
            cwd=self.folder,
            env={**os.environ, "PYTHONPATH": paths},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def hotstick(
        self, words: str
    ) -> contextlib.AbstractContextManager[subprocess.Popen[bytes]]:
        return self.process(
            self.args.hotstick.resolve(), *words.split(), *self.args.flags
        )

    def mission(self, case: str) -> Any:
        """The result of a spacer run that is interrupted after some seconds."""
        with contextlib.ExitStack() as stack:
            control = "" if case == CASES[0] else "--control s"
            run = stack.enter_context(self.hotstick(f"run spacer --json {control}"))
            end = time.monotonic() + self.args.seconds
            if control:
                node = [
                    self.args.ros_python,
                    "-m",
                    "hotstick_ros.bridge",
                    "--ros-args",
                    "-p",
                    "socket:=s",
                ]
                bridge = stack.enter_context(
                    self.process(ROOT / "python/tests/loopback-only", *node)
                )
                client = stack.enter_context(hotstick.connect(self.socket))
                client.subscribe("*")
                if case == CASES[2]:
                    stack.enter_context(self.flood())
                for _ in client.messages():
                    if time.monotonic() > end:
                        break
                if bridge.poll() is not None:
                    sys.exit("the ROS 2 node, or the run, ended early")
            time.sleep(max(0.0, end - time.monotonic()))
            run.send_signal(signal.SIGINT)
            return json.loads(run.communicate()[0])

    @contextlib.contextmanager
    def flood(self) -> Iterator[None]:
        """One client sends requests as fast as they are taken. Another wants every topic, and never reads."""
        with (
            socket.socket(socket.AF_UNIX) as deaf,
            socket.socket(socket.AF_UNIX) as loud,
        ):
            for stream in (deaf, loud):
                stream.connect(str(self.socket))
            deaf.sendall(b'{"op": "subscribe", "topics": ["*"]}\n')
            requests = ["yes", '{"op": "status"}']
            with (
                subprocess.Popen(
                    requests, stdout=loud.fileno(), stderr=subprocess.DEVNULL
                ) as writer,
                subprocess.Popen(
                    "cat",
                    stdin=loud.fileno(),
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                ) as reader,
            ):
                try:
                    yield
                finally:
                    writer.kill()
                    reader.kill()

    def lateness(self) -> None:
        runs: dict[str, list[Any]] = {case: [] for case in CASES}
        for _ in range(self.args.rounds):
            for case in CASES:
                runs[case].append(self.mission(case))
        print(f"| Median lateness in µs, and misses in all | {' | '.join(CASES)} |")
        print("|---" * (1 + len(CASES)) + "|")
        for place, task in enumerate(runs[CASES[0]][0]["tasks"]):
            cells = []
            for results in runs.values():
                tasks = [result["tasks"][place] for result in results]
                median = statistics.median(one["lateness_us"]["p50"] for one in tasks)
                cells.append(f"{median:.2f}, {sum(one['missed'] for one in tasks)}")
            print(f"| {task['name']} | {' | '.join(cells)} |")
        for case, results in runs.items():
            for result in results:
                if not result["realtime"] or "operator stopped" not in result["reason"]:
                    print(
                        f"{case}: real time: {result['realtime']}; {result['reason']}"
                    )

    def latency(self) -> None:
        """From before a target is sent until the frame that it changes has left the controller's port."""
        config = self.folder / "sim.toml"
        with self.hotstick(f"sim spacer --write-config {config}"):
            while not (config.exists() and config.read_text()):
                time.sleep(0.05)
            wire = Wiretap(tomllib.loads(config.read_text())["can"]["port"])
            serve = f"arm serve --control s --yes --best-effort --no-record --config {config} --set can.port={wire.port}"
            with self.hotstick(serve), hotstick.connect(self.socket) as arm:
                arm.halt()
                first, *others = arm.status().joints
                delays_ms = []
                for trial in range(self.args.targets):
                    # The last nudge is over, and this one comes anywhere in servo's period.
                    time.sleep(random.uniform(0.125, 0.15))
                    wire.changed.clear()
                    sent = time.monotonic()
                    arm.target([first + NUDGE_RAD * (-1) ** trial, *others])
                    if not wire.changed.wait(5.0):
                        sys.exit(f"no frame followed a target: {arm.status().fault}")
                    delays_ms.append(1e3 * (wire.changed_at - sent))
        print(
            f"\nFrom a target to its CAN frame, {len(delays_ms)} times: least {min(delays_ms):.1f} ms, "
            f"median {statistics.median(delays_ms):.1f} ms, most {max(delays_ms):.1f} ms"
        )


class Wiretap:
    """Sits in the SLCAN line to the simulated drives, and notes when a setpoint changes."""

    def __init__(self, drives: str) -> None:
        self.drives = os.open(drives, os.O_RDWR | os.O_NOCTTY)
        self.controller, far_end = os.openpty()
        for line in (self.drives, far_end):
            tty.setraw(line)
        self.port = os.ttyname(far_end)
        self.changed, self.changed_at = threading.Event(), 0.0
        threading.Thread(target=self.relay, daemon=True).start()

    def relay(self) -> None:
        latest: dict[bytes, bytes] = {}
        unfinished = b""
        with contextlib.suppress(OSError):
            while ready := select.select([self.controller, self.drives], [], [])[0]:
                if self.drives in ready:
                    os.write(self.controller, os.read(self.drives, 4096))
                if self.controller in ready:
                    sent, now = os.read(self.controller, 4096), time.monotonic()
                    os.write(self.drives, sent)
                    frames, end, unfinished = (unfinished + sent).rpartition(b"\r")
                    for cob_id, data in RPDO.findall(frames + end):
                        if (
                            latest.get(cob_id, data) != data
                            and not self.changed.is_set()
                        ):
                            self.changed_at = now
                            self.changed.set()
                        latest[cob_id] = data


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "--hotstick", type=Path, default=ROOT / "target/release/hotstick"
    )
    parser.add_argument(
        "--ros-python", type=os.path.abspath, required=True, help="a Python with rclpy"
    )
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=8.0, help="of each run")
    parser.add_argument("--targets", type=int, default=80)
    parser.add_argument(
        "flags", nargs="*", help="after --: for each run, such as --config F"
    )
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(parser.parse_args(), Path(folder))
        bench.lateness()
        bench.latency()


if __name__ == "__main__":
    main()
