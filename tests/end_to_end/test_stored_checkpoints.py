"""Output folders that were written with format version 1 still resume.

Each folder in tests/data/checkpoints is named for its application, and holds a run to End = 0.5.
They are never written anew: a later format adds folders of its own.
"""

import shutil

import harness

STORED = harness.REPOSITORY / "tests" / "data" / "checkpoints" / "version-1"


class StoredCheckpoints(harness.TestCase):
    def test_each_extends_to_a_later_end(self):
        folders = sorted(STORED.iterdir())
        self.assertTrue(folders)
        for folder in folders:
            with self.subTest(application=folder.name):
                shutil.copytree(folder, self.folder / folder.name)
                run = (folder / "parameters.prm", "--set", "Time/End=1")
                how = {"application": folder.name}
                resumed = self.solve(*run, "--resume", output=folder.name, ranks=2, **how)
                self.assertIn("Resuming", resumed.stdout)
                (found,) = resumed.runs
                error = found["errors"]["u"]["L2H1"]
                if found.get("estimate") is None:
                    (wanted,) = self.solve(*run, output="whole", **how).runs
                    self.assertAlmostEqual(error, wanted["errors"]["u"]["L2H1"], delta=1e-8)
                else:
                    self.assertLess(error, found["tolerance"])
