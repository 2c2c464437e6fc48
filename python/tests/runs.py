"""Starts the program, which the variable HOTSTICK names."""

import json
import os
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

PYTHON = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(PYTHON))

import hotstick

# Only so that a test which would hang fails instead.
PATIENCE_S = 120


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


class RunTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.socket = self.folder / "s"

    def spawn(self, *command, **options):
        process = self.enterContext(
            subprocess.Popen(command, cwd=self.folder, **options)
        )
        self.addCleanup(process.kill)
        return process

    def start(self, words):
        words += " --control s --wait-for-host --record run.mcap --json"
        self.process = self.spawn(
            os.environ["HOTSTICK"], *words.split(), stdout=subprocess.PIPE
        )
        return self.enterContext(hotstick.connect(self.socket, PATIENCE_S))

    def verified_result(self):
        result = json.loads(self.process.communicate(timeout=PATIENCE_S)[0])
        verify = [os.environ["HOTSTICK"], "replay", "run.mcap", "--verify", "--json"]
        replay = json.loads(subprocess.check_output(verify, cwd=self.folder))
        self.assertTrue(replay["verified"] and replay["until_s"] is None, replay)
        self.assertEqual(replay["digest"], result["digest"])
        self.assertEqual(result["truth"]["contacts"], 0)
        return result
