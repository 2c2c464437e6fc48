"""The client as pip installs it, and its examples."""

import os
import shutil
import subprocess
import sys

from runs import PATIENCE_S, PYTHON, RunTest, hotstick, wait_for


class ClientTest(RunTest):
    def test_the_example_moves_the_arm(self):
        source = shutil.copytree(PYTHON, self.folder / "source")
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--target", "site"]
        subprocess.run([*pip, source], cwd=self.folder, check=True)
        installed = {path.name for path in (self.folder / "site").iterdir()}
        self.assertEqual(installed, {"hotstick", "hotstick-0.1.0.dist-info"})
        self.assertTrue((self.folder / "site/hotstick/py.typed").exists())

        arm = self.start("arm serve")
        start = arm.status().joints[0]
        arm.subscribe("/joint_states")
        with self.assertRaisesRegex(hotstick.Refused, "the arm has 6 joints"):
            arm.move([0.0])
        environment = {**os.environ, "PYTHONPATH": "site"}
        example = self.spawn(
            sys.executable, PYTHON / "examples/move.py", "s", env=environment
        )
        self.assertEqual(example.wait(PATIENCE_S), 0)
        arm.stop()
        turns = [m.data["position"][0] - start for m in arm.messages(PATIENCE_S)]
        self.assertAlmostEqual(max(turns), 0.2, delta=0.003)
        self.assertEqual(self.verified_result()["outcome"], "succeeded")
        with self.assertRaises(hotstick.Disconnected):
            arm.status()

    def test_the_viewer_shows_the_robot_and_its_signals(self):
        run = self.start("run spacer")
        run.pause()
        environment = {**os.environ, "PYTHONPATH": str(PYTHON)}
        view = [sys.executable, PYTHON / "examples/view.py", "s", "--save", "live.rrd"]
        viewer = self.spawn(*view, env=environment)
        saved = self.folder / "live.rrd"
        wait_for(
            lambda: (
                viewer.poll() is not None
                or (saved.exists() and b"joints" in saved.read_bytes())
            )
        )
        run.stop()
        self.assertEqual(viewer.wait(PATIENCE_S), 0)
        for entity in (
            b"/tf/",
            b"/joints/",
            b"/sensors/",
            b"visual_geometries|collision_geometries",
        ):
            self.assertRegex(saved.read_bytes(), entity, entity)
