"""Usage, refusals and failures: the right status, one message, readable output, and no hang."""

import re
import resource
import unittest
from pathlib import Path

import harness
import vtk_files

HEAT = {"Dimension": 2, "Mesh/Cells": 4, "Equation/Initial value": "sin(pi*x)*sin(pi*y)"}
ENDLESS = HEAT | {"Time/Slabs": 10**7, "Output/Frames": "all"}


def rank_process(process, rank):
    """The launcher tells each rank its number in the environment."""
    for member in process.members():
        environment = Path(f"/proc/{member}/environ").read_bytes()
        if re.search(rb"\0PMIX?_RANK=%d\0" % rank, b"\0" + environment):
            return member
    raise AssertionError(f"no rank {rank}")


class Usage(harness.TestCase):
    def test_information_is_printed_once(self):
        project = (harness.REPOSITORY / "CMakeLists.txt").read_text()
        version = re.search(r"project\(slabfem\s+VERSION (\S+)", project)[1]
        self.assertRegex(
            self.solve(None, "--version", ranks=2).stdout,
            rf"\Aslabfem-parabolic {version} \(deal.II 9\.\d.*vector width \d+.*\n\Z",
        )
        self.assertIn("--resume", self.solve(None, "--help").stdout)

    def test_the_printed_parameters_run(self):
        printed = self.solve(None, "--print-parameters").stdout
        self.assertEqual(self.solve(printed).summary["status"], "finished")

    def test_check_prints_the_size_and_writes_nothing(self):
        result = self.solve(HEAT | {"Study/Refine": "both", "Study/Levels": 3}, "--check")
        self.assertIn("40 slabs; 256 cells", result.stdout)
        self.assertFalse(result.output.exists())


class Refusals(harness.TestCase):
    def assert_refused(self, phrase, parameters, *options, **how):
        result = self.launch(parameters, *options, **how)
        self.assert_error(result, 2, phrase)
        self.assertFalse(result.output.exists())

    def test_on_three_ranks(self):
        self.assert_refused("--frobnicate", HEAT, "--frobnicate", ranks=3)
        self.assert_refused("absent.prm", Path("absent.prm"), ranks=3)
        outside = HEAT | {"Output/Probes": "0.5, 0.5; 0.5, 1.5"}
        self.assert_refused("point 2 (0.5, 1.5) lies outside", outside, ranks=3)
        self.assert_refused("cannot be written", HEAT, output="case.prm/output", ranks=3)

    def test_a_weight_needs_a_mesh_right_of_the_axis(self):
        (self.folder / "left.msh").write_text(harness.line_mesh([-0.25, 0.5, 1]))
        left = {"Dimension": 1, "Mesh/Geometry": "file", "Mesh/File": "left.msh"}
        self.assert_refused("x = -0.25", left, application="singular-parabolic", ranks=2)

    def test_check_sees_initial_data_without_a_gradient(self):
        layered = {"Equation/Initial velocity": "material"}
        self.assert_refused("Initial projection = L2", layered, "--check", application="wave")

    def test_what_cannot_fit_in_memory(self):
        cap = ["prlimit", f"--as={3 * 2**30}"]
        for change in [
            {"Mesh/Cells": 10**6},
            {"Mesh/Refinements": 9},
            {"Study/Refine": "space", "Study/Levels": 14},
            {"Adaptivity/Mode": "prescribed", "Adaptivity/Level": "if(x < t, 12, 0)"},
        ]:
            with self.subTest(change):
                self.assert_refused("does not fit in memory", HEAT | change, prefix=cap)
        self.solve(HEAT, prefix=cap)


class Failures(harness.TestCase):
    def assert_failed(self, result, *phrases):
        self.assert_error(result, 1, *phrases)
        self.assertEqual(result.summary["status"], "failed")
        self.assertIn(result.summary["cause"], result.stderr)

    def assert_readable(self, result):
        self.assertTrue(result.table("slabs.csv")[-1]["mass"] > 0)
        vtk_files.read(vtk_files.frames(result.output)[-1][1])

    def test_data_that_stop_being_numbers_in_one_corner(self):
        source = {"Equation/Source": "if(x > 0.8 && y > 0.8, sqrt(0.5 - t), 0)"}
        result = self.launch(HEAT | source, ranks=3)
        self.assert_failed(result, "t = 0.5")
        self.assert_readable(result)
        self.assertEqual(result.summary["unfinished_run"]["slabs"], 5)
        self.assertIn(result.summary["cause"], (result.output / "log.txt").read_text())

    def test_a_negative_diffusion_of_any_size(self):
        case = {"Dimension": 1, "Equation/Diffusion": "1e-12*(u - 2)", "Time/End": 1e9}
        result = self.launch(case | {"Equation/Initial value": "sin(pi*x)", "Mesh/Cells": 4})
        self.assert_failed(result, "t = 0,", "Diffusion is negative")

    def test_blow_up(self):
        growth = {"Equation/Reaction": "-u^2", "Equation/Initial value": 2, "Time/Slabs": 50}
        result = self.launch(HEAT | growth | {"Boundary/Neumann": "all: 0"})
        self.assert_failed(result, "t = 0.")
        self.assertAlmostEqual(result.summary["unfinished_run"]["time"], 0.5, delta=0.05)

    def test_a_full_disk(self):
        (self.folder / "output").mkdir()
        (self.folder / "output" / "log.txt").symlink_to("/dev/full")
        self.assert_failed(self.launch(HEAT, ranks=2), "log.txt", "No space left")

    def test_one_rank_cannot_write(self):
        for name, change in [
            ("0001.vtu", {}),
            ("cells-1", {"Output/Frames": 1, "Checkpoint/Slabs": 2}),
        ]:
            with self.subTest(name):
                process = self.start(ENDLESS | change, ranks=3, output=name)
                process.wait_for_slabs(5)
                resource.prlimit(rank_process(process, 1), resource.RLIMIT_FSIZE, (100, 100))
                result = process.wait()
                self.assert_failed(result, name, "File too large")
                self.assert_readable(result)
                self.assertEqual(list(result.output.rglob("*.partial")), [])

    def test_one_rank_runs_out_of_memory(self):
        growing = {"Adaptivity/Mode": "prescribed", "Adaptivity/Level": "if(t > 0.2, 5, 0)"}
        process = self.start(HEAT | growing | {"Time/Slabs": 1000, "Checkpoint/Slabs": 1}, ranks=2)
        process.wait_for_slabs(2)
        resource.prlimit(rank_process(process, 1), resource.RLIMIT_DATA, (1, 1))
        self.assert_failed(process.wait(), "memory")


if __name__ == "__main__":
    unittest.main()
