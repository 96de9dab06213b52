"""Output folders that were written with format version 1 still resume.

Each folder in tests/data/checkpoints is named for its application, and holds a run to End = 0.5.
Those in version-1-methods add the method after a dot.
Those in version-1-meshes are of slabfem-parabolic, and named for their meshes.
They are never written anew: a later format adds folders of its own.
"""

import shutil

import harness

STORED = harness.REPOSITORY / "tests" / "data" / "checkpoints" / "version-1"


class StoredCheckpoints(harness.TestCase):
    def test_each_extends_to_a_later_end(self):
        folders = sorted([*STORED.iterdir(), *STORED.with_name("version-1-methods").iterdir()])
        self.assertTrue(folders)
        for folder in folders:
            with self.subTest(application=folder.name):
                shutil.copytree(folder, self.folder / folder.name)
                run = (folder / "parameters.prm", "--set", "Time/End=1")
                how = {"application": folder.stem}
                resumed = self.solve(*run, "--resume", output=folder.name, ranks=2, **how)
                self.assertIn("Resuming", resumed.stdout)
                (found,) = resumed.runs
                if found.get("estimate") is None:
                    (wanted,) = self.solve(*run, output="whole", **how).runs
                    for field, norms in found["errors"].items():
                        whole = wanted["errors"][field]["L2H1"]
                        self.assertAlmostEqual(norms["L2H1"], whole, delta=1e-8, msg=field)
                else:
                    self.assertLess(found["errors"]["u"]["L2H1"], found["tolerance"])

    def test_each_kind_of_mesh_keeps_the_order_of_its_cells(self):
        folders = sorted(STORED.with_name("version-1-meshes").iterdir())
        self.assertTrue(folders)
        for folder in folders:
            with self.subTest(mesh=folder.name):
                shutil.copytree(folder, self.folder / folder.name)
                run = (folder / "parameters.prm", "--set", "Time/End=1")
                resumed = self.solve(*run, "--resume", output=folder.name)
                self.assertIn("Resuming", resumed.stdout)
                self.assertEqual("fewer tags" in resumed.stderr, folder.name.startswith("tags-"))
                found, wanted = (
                    result.runs[0]["errors"]["u"]["L2H1"]
                    for result in (resumed, self.solve(*run, output="whole"))
                )
                self.assertAlmostEqual(found, wanted, delta=1e-8)

    def test_former_tags_excuse_no_other_mesh(self):
        folder = STORED.with_name("version-1-meshes") / "tags-abaqus"
        shutil.copytree(folder, self.folder / "output")
        mesh = (harness.REPOSITORY / "tests" / "data" / "meshes" / "two-zones.inp").read_text()
        (self.folder / "moved.inp").write_text(mesh.replace("6, 2, 1", "6, 2, 1.5"))
        options = ("--resume", "--set", f"Mesh/File={self.folder / 'moved.inp'}")
        self.assert_error(self.launch(folder / "parameters.prm", *options), 2, "the mesh differs")
