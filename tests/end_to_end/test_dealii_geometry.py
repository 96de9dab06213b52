"""deal.II's generators, simplices, and the documented application that uses its objects."""

import math

import harness
import vtk_files

RING = harness.REPOSITORY / "docs/dealii-objects/ring.prm"
PLATE = {
    "Mesh/Geometry": "generator",
    "Mesh/Generator": "hyper_cube_with_cylindrical_hole",
    "Mesh/Generator arguments": "0.25 : 1 : 0.5 : 1 : true",
    "Mesh/Refinements": 2,
    "Equation/Exact solution": "(1 + t)*sin(2*x + y)",
    "Boundary/Neumann": "4: exact",
    "Boundary/Dirichlet": "rest: exact",
    "Time/Slabs": 1,
    "Output/Frames": 0,
}


class Generators(harness.TestCase):
    def test_elements_keep_their_order_along_the_manifolds(self) -> None:
        study = {"Study/Refine": "space", "Study/Levels": 2, "Space/Degree": 3}
        rim = {"Output/Quantities": "rim: integral(1, 4)"}
        coarse, fine = self.solve(PLATE | study | rim, ranks=2).runs
        self.assertGreater(coarse["errors"]["u"]["L2L2"] / fine["errors"]["u"]["L2L2"], 2**3.8)
        self.assertAlmostEqual(fine["quantities"]["rim"]["final"], math.pi / 2, 9)

    def test_faults_have_their_line(self) -> None:
        result = self.launch(PLATE | {"Mesh/Generator": "hyper_plate"}, ranks=2)
        self.assert_error(result, 2, "case.prm:3", "no generator 'hyper_plate'")
        result = self.launch(PLATE | {"Mesh/Generator arguments": "1 : 0.25 : 0.5 : 1 : true"})
        self.assert_error(result, 2, "case.prm:4", "inner_radius < outer_radius")

    def test_what_only_the_debug_library_would_notice_is_refused(self) -> None:
        for dim, name, arguments, cause in (
            (3, "hyper_L", "-1 : 1 : true", "colorize must be false"),
            (3, "hyper_shell", "0, 0, 0 : 1 : 2 : 24 : true", "0, 6, 12 or 96"),
            (2, "hyper_shell", "0, 0 : 1 : 2 : 2 : true", "3 or more"),
            (2, "eccentric_hyper_shell", "0.9, 0 : 0, 0 : 1 : 1.5 : 8", "must lie inside"),
        ):
            result = self.launch({"Dimension": dim, "Mesh/Geometry": "generator",
                                  "Mesh/Generator": name, "Mesh/Generator arguments": arguments})
            self.assert_error(result, 2, cause)


class Ring(harness.TestCase):
    def test_keeps_the_heat_on_its_own_meshes_whatever_the_ranks(self) -> None:
        cells = []
        for ranks in (1, 3):
            result = self.solve(RING, application="ring", ranks=ranks, output=f"on-{ranks}")
            rows = [line.split() for line in result.stdout.splitlines() if line.startswith("mean")]
            self.assertEqual(len(rows), 10)
            for _, mean, _, time in rows:
                self.assertAlmostEqual(3 * math.pi * float(mean) / float(time), 1, 3)
            cells.append(result.column("slabs.csv", "cells"))
            self.assertTrue((self.folder / f"ring_010.{ranks - 1}.vtu").exists())
        self.assertEqual(cells[0], cells[1])
        self.assertGreater(len(set(cells[0])), 5)

    def test_no_other_mode_overrules_its_marks_in_silence(self) -> None:
        result = self.launch(RING, "--set", "Adaptivity/Mode=fixed-fraction", application="ring")
        self.assert_error(result, 2, "Adaptivity/Mode", "marks cells itself")

    def test_resumes_with_the_cells_that_were_marked(self) -> None:
        step = ("--set", "Time/Step=0.1", "--set", "Checkpoint/Slabs=100")
        whole = self.solve(RING, *step, application="ring", output="whole")
        self.solve(RING, *step, "--set", "Time/End=0.5", application="ring")
        resumed = self.solve(RING, *step, "--resume", application="ring", ranks=2)
        self.assertEqual(resumed.column("slabs.csv", "cells"), whole.column("slabs.csv", "cells"))


class Simplices(harness.TestCase):
    def test_pictures_probes_and_integrals_hold_a_quadratic_solution(self) -> None:
        for dim, cell_type in ((2, 22), (3, 24)):
            # The probe is a vertex, at which some cells are collapsed.
            result = self.solve({
                "Dimension": dim,
                "Mesh/Simplices": "true",
                "Mesh/Refinements": 1,
                "Equation/Exact solution": "(1 + t)*(x^2 + x*y)",
                "Time/Slabs": 1,
                "Output/Quantities": f"side: integral(u, xmax); slope: value(u_x{', 0.5' * dim})",
            }, ranks=2, output=f"in-{dim}d")
            quantities = result.runs[0]["quantities"]
            self.assertAlmostEqual(quantities["side"]["final"], 3, 7)
            self.assertAlmostEqual(quantities["slope"]["final"], 3, 5)
            grid = vtk_files.read(vtk_files.frames(result.output)[-1][1])
            self.assertEqual(grid.GetCellType(0), cell_type)
            for (x, y, _), (u,) in vtk_files.samples(grid, "u"):
                self.assertAlmostEqual(u, 2 * (x * x + x * y), 6)

    def test_triangles_adapt_and_resume_on_other_ranks(self) -> None:
        case = {
            "Mesh/Simplices": "true",
            "Mesh/Cells": 4,
            "Equation/Initial value": "exp(-30*((x - 0.4)^2 + (y - 0.5)^2))",
            "Equation/Diffusion": 0.01,
            "Boundary/Neumann": "all: 0",
            "Adaptivity/Mode": "prescribed",
            "Adaptivity/Level": "if(abs(x - t) < 0.2, 2, 0)",
            "Time/Step": 0.125,
            "Checkpoint/Slabs": 100,
            "Output/Probes": "0.5, 0.5",
            "Output/Frames": 0,
        }
        whole = self.solve(case, output="whole")
        self.solve(case, "--set", "Time/End=0.5", ranks=2)
        resumed = self.solve(case, "--resume", ranks=3)
        self.assertEqual(resumed.column("slabs.csv", "cells"), whole.column("slabs.csv", "cells"))
        self.assertLess(resumed.runs[0]["mass_drift"], 1e-9)
        for name, value in whole.table("probes.csv")[-1].items():
            self.assertAlmostEqual(resumed.table("probes.csv")[-1][name] or 0, value or 0, 8)
