"""Moves the first joint there and back, in each of the three ways.

hotstick arm serve --control arm.sock &
python python/examples/move.py arm.sock
"""

import argparse
import math
import time

import hotstick

SWING_RAD = 0.2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("socket")
    with hotstick.connect(parser.parse_args().socket) as arm:
        first, *others = arm.status().joints

        def turned(share: float) -> list[float]:
            return [first + share * SWING_RAD, *others]

        arm.move(turned(1.0))
        print("moved to   ", arm.status().joints)

        times = [step / 10 for step in range(21)]
        arm.follow(times, [turned(1.0 - smooth(t / times[-1])) for t in times])
        print("followed to", arm.status().joints)

        for step in range(1, 121):
            arm.target(turned(smooth(step / 40)))
            time.sleep(0.025)
        arm.halt()
        print("streamed to", arm.status().joints)


def smooth(phase: float) -> float:
    """From 0 to 1 and back, at rest at each whole `phase`, up to 2."""
    return (1.0 - math.cos(math.pi * min(phase, 2.0))) / 2.0


if __name__ == "__main__":
    main()
