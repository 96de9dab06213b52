"""Applications that write their own integrals: Navier-Stokes, and two that only the tests build."""

from math import log2

import harness

TUTORIAL = harness.REPOSITORY / "docs/own-discretization"
QUIET = {"Output/Frames": 0}
MOVES = {"Adaptivity/Mode": "prescribed", "Adaptivity/Level": "if(abs(x - t) < 0.3, 1, 0)"}
VORTEX = QUIET | {
    "Mesh/Cells": 3,
    "Equation/Viscosity": 0.1,
    "Field u/Exact solution": "cos(t)*sin(pi*x)*cos(pi*y)",
    "Field v/Exact solution": "-cos(t)*cos(pi*x)*sin(pi*y)",
    "Field p/Exact solution": "cos(t)*cos(pi*x)*cos(pi*y)",
    "Time/End": 0.2,
    "Time/Slabs": 2,
}


def order(runs, field, norm):
    return log2(runs[-2]["errors"][field][norm] / runs[-1]["errors"][field][norm])


class NavierStokes(harness.TestCase):
    def flow(self, values, **how):
        return self.solve(values, application="navier-stokes", **how)

    def test_orders(self):
        for simplices, ranks in (("false", 3), ("true", 1)):
            with self.subTest(simplices=simplices):
                runs = self.flow(VORTEX | {"Mesh/Simplices": simplices, "Time/Degree": 2,
                                           "Study/Refine": "space", "Study/Levels": 3},
                                 ranks=ranks).runs
                self.assertGreater(order(runs, "u", "L2L2"), 2.8)
                self.assertGreater(order(runs, "p", "L2L2"), 1.8)

    def test_its_integrals_are_those_of_its_equations(self):
        values = VORTEX | MOVES | {"Field u/Neumann": "xmax: exact",
                                   "Field u/Dirichlet": "rest: exact",
                                   "Output/Quantities": "force: flux(v, ymin)"}
        own = self.flow(values, ranks=3).runs[0]
        typed = self.solve(values | {
            "Equation/Viscosity": None,
            "Field u/Equation": "u_t + u*u_x + v*u_y - div(vec(u_x/10 - p, u_y/10))",
            "Field v/Equation": "v_t + u*v_x + v*v_y - div(vec(v_x/10, v_y/10 - p))",
            "Field p/Equation": "u_x + v_y",
            "Field p/Degree": 1}, application="system", output="typed").runs[0]
        for field in "uvp":
            self.assertAlmostEqual(own["errors"][field]["L2L2"],
                                   typed["errors"][field]["L2L2"], delta=1e-8)
        self.assertAlmostEqual(own["quantities"]["force"]["final"],
                               typed["quantities"]["force"]["final"], delta=1e-8)
        self.assertLess(own["linear_solves"], typed["linear_solves"] + 2)

    def test_a_change_of_mesh_leaves_no_spike_in_the_pressure(self):
        """A spike would grow as one over the step."""
        errors = [self.flow(VORTEX | {
            "Time/End": end, "Adaptivity/Mode": "sequence", "Adaptivity/Cell sequence": "5, 4",
        }).runs[0]["errors"]["p"]["LinfL2"] for end in (1e-2, 1e-5)]
        self.assertLess(errors[1], 1.5 * errors[0])

    def test_a_quadratic_flow_in_3d_is_exact(self):
        errors = self.flow(QUIET | {
            "Dimension": 3, "Mesh/Cells": 2, "Time/Scheme": "steady",
            "Field u/Exact solution": "y*z", "Field v/Exact solution": "x^2",
            "Field w/Exact solution": "x - y", "Field p/Exact solution": "x - z",
            **{f"Field {name}/Initial value": 0 for name in "uvwp"}}).runs[0]["errors"]
        for field in "uvwp":
            self.assertLess(errors[field]["L2L2"], 1e-8)

    def test_refusals(self):
        for more, phrase in (({"Space/Degree": 1}, "Space/Degree = 2"),
                             ({"Dimension": 1}, "Dimension"),
                             ({"Space/Mass": "lumped"}, "consistent"),
                             ({"Space/Engine": "tensor"}, "auto")):
            with self.subTest(phrase):
                self.assert_error(self.launch(QUIET | more, application="navier-stokes"), 2, phrase)


class InteriorPenalty(harness.TestCase):
    def heat(self, values, **how):
        return self.solve(values, application="dg-heat", **how)

    def test_the_manual_shows_the_example_as_it_is(self):
        page = TUTORIAL.with_suffix(".md").read_text()
        blocks = [block.partition("```")[0] for block in page.split("```cpp\n")[1:]]
        self.assertEqual("\n".join(blocks), (TUTORIAL / "main.cc").read_text())

    def test_polynomials_are_exact_and_the_weak_boundary_gives_the_flux(self):
        for dim in (1, 2, 3):
            with self.subTest(dim=dim):
                run = self.heat(QUIET | MOVES | {
                    "Dimension": dim, "Mesh/Cells": 2, "Time/Slabs": 2,
                    "Equation/Exact solution": f"(1 + t)*(x^2 + {'xyz'[dim - 1]})",
                    "Boundary/Robin": "xmin: exact", "Boundary/Dirichlet": "rest: exact",
                    "Output/Quantities": "out: flux(u, xmax)"}, ranks=3).runs[0]
                self.assertLess(run["errors"]["u"]["L2H1"], 1e-7)
                self.assertAlmostEqual(run["quantities"]["out"]["final"], 6 if dim == 1 else 4,
                                       delta=1e-7)

    def test_periodic_faces_couple(self):
        for dim in (1, 2):
            with self.subTest(dim=dim):
                run = self.heat(QUIET | MOVES | {
                    "Dimension": dim, "Mesh/Cells": 6, "Time/Slabs": 2, "Space/Degree": 3,
                    "Boundary/Periodic": "x", "Equation/Exact solution": "t*sin(2*pi*x + 1)",
                }, ranks=3).runs[0]
                self.assertLess(run["errors"]["u"]["L2L2"], 1e-3)

    def test_error_control(self):
        run = self.heat(QUIET | {
            "Mesh/Cells": 4, "Time/End": 0.2,
            "Equation/Exact solution": "exp(-30*((x - 0.3 - t)^2 + (y - 0.45)^2))",
            "Adaptivity/Mode": "estimator", "Adaptivity/Tolerance": 0.03}, ranks=3).runs[0]
        self.assertLess(run["error"], 0.03)
        self.assertTrue(1 < run["effectivity"] < 3, run["effectivity"])


class RaviartThomas(harness.TestCase):
    MIXED = QUIET | {
        "Mesh/Cells": 2,
        "Space/Degree": 1,
        "Time/Slabs": 2,
        "Field u/Exact solution": "(1 + t)*sin(x + 2*y)",
        "Field u/Source": "(6 + 5*t)*sin(x + 2*y)",
        "Field u/Dirichlet": "all: exact",
        "Field a/Exact solution": "-(1 + t)*cos(x + 2*y)",
        "Field b/Exact solution": "-2*(1 + t)*cos(x + 2*y)",
        "Field a/Source": 0,
        "Field b/Source": 0,
    }

    def test_orders_on_a_moving_mesh(self):
        for ranks in (1, 3):
            runs = self.solve(self.MIXED | MOVES | {"Study/Refine": "space", "Study/Levels": 3},
                              application="mixed-heat", ranks=ranks).runs
            for field in "uab":
                self.assertGreater(order(runs, field, "L2L2"), 1.8, field)

    def test_an_element_that_dealii_joins_wrongly_stops_the_run(self):
        nodal = self.MIXED | {"Field a/Degree": 2, "Field b/Degree": 2}
        self.solve(nodal, application="mixed-heat")
        result = self.launch(nodal | MOVES, "--overwrite", application="mixed-heat", ranks=3)
        self.assert_error(result, 1, "does not join the normal part of FE_RaviartThomasNodal")

    def test_a_goal_is_refused(self):
        goal = {"Output/Quantities": "J: integral(u)", "Adaptivity/Goal": "J.final"}
        self.assert_error(self.launch(self.MIXED | goal, application="mixed-heat"), 2,
                          "continuous scalar elements")

    def test_nothing_is_derived_without_equations(self):
        result = self.launch(self.MIXED | {"Field u/Source": None}, application="mixed-heat")
        self.assert_error(result, 2, "cannot derive Field u/Source")
