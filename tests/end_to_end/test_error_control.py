"""A tolerance against the true error; limits, hard data, blow-up, resuming and fixed fractions."""

import math
import unittest
from itertools import product

import harness

TOLERANCE = "Adaptivity/Tolerance"
EXACT = "Equation/Exact solution"
RELATIVE = "Adaptivity/Relative tolerance"
L2 = {"Adaptivity/Norm": "L2L2"}
STEADY = {"Time/Scheme": "steady"}
BASE = {"Dimension": 1, "Adaptivity/Mode": "estimator", "Output/Frames": 0}
SMOOTH = BASE | {"Dimension": 2, EXACT: "cos(3*x^2 + 2*t)*cos(2*y - t)", TOLERANCE: 0.02}
PEAK = BASE | {
    "Dimension": 2,
    "Mesh/Refinements": 2,
    EXACT: "exp(-200*((x - 0.3 - 0.4*t)^2 + (y - 0.45)^2))",
    TOLERANCE: 0.04,
}
SUDDEN_WALL = BASE | {
    EXACT: "t > 0 ? 300*erfc(x/(2*sqrt(t))) : 0",
    "Equation/Source": 0,
    "Equation/Initial value": 0,
    "Boundary/Dirichlet": "xmin: 300",
    "Boundary/Neumann": "rest: 0",
    "Time/End": 0.01,
}
# 300² · (2 − √2)/√π · (4/3) · 0.01^1.5, as ∫ erfc² = (2 − √2)/√π.
WALL_NORM = math.sqrt(120 * (2 - math.sqrt(2)) / math.sqrt(math.pi))
ROOT_SINGULARITY = BASE | STEADY | {
    "Dimension": 2,
    EXACT: "(sqrt(x^2 + y^2) + x + y)/sqrt(2*(sqrt(x^2 + y^2) + y))",
    "Equation/Source": 0,
    "Study/Error quadrature": 20,
}
FLASH = "exp(-200*(t - 0.5)^2)*sin(30*x + 20*t)"
BARENBLATT = BASE | {
    "Mesh/Upper corner": 6,
    "Equation/Diffusion": "2*max(u, 0)",
    "Equation/Source": 0,
    EXACT: "t^(-1/3)*max(1 - x^2/(12*t^(2/3)), 0)",
    "Time/Start": 1,
    "Time/End": 2,
}
# Ice that melts from one side, with Neumann's solution.
STEFAN = BASE | L2 | {
    "Mesh/Upper corner": 0.02,
    "Equation/Constants": "c = 4.2e6, L = 3.34e8, k = 0.6",
    "Field u/Equation": "dt(c*u + L*min(max(100*u, 0), 1)) = div(k*grad(u))",
    "Field u/Exact solution":
        "t > 0 ? max(0, 20 - 20*erf(x/sqrt(4*k/c*t))/erf(0.015467/sqrt(4*k/c*3600))) : 0",
    "Field u/Source": 0,
    "Field u/Initial value": 0,
    "Field u/Dirichlet": "xmin: 20",
    "Field u/Neumann": "xmax: 0",
    "Time/Slabs": 100,
    "Time/End": 3600,
}


def scheme(name, degree, space_degree):
    return {"Time/Scheme": name, "Time/Degree": degree, "Space/Degree": space_degree}


def error_of(run):
    return run["errors"]["u"][run["norm"]]


class Case(harness.TestCase):
    def assert_controlled(self, parameters, effectivity=(0.9, 2), **how):
        """The tolerance is met, without waste, and the estimate is close to the error."""
        result = self.solve(parameters, "--overwrite", **how)
        for run in result.runs:
            self.assertTrue(run["tolerance_met"])
            self.assertLessEqual(error_of(run), run["tolerance"])
            self.assertGreater(error_of(run), run["tolerance"] / 10)
            self.assertGreaterEqual(run["effectivity"], effectivity[0])
            self.assertLessEqual(run["effectivity"], effectivity[1])
        return result


class Equations(Case):
    def test_a_run_warns_where_the_estimate_is_known_to_fall_short(self):
        case = BASE | {EXACT: "sin(pi*x)*cos(t)", TOLERANCE: 0.05}
        for application, name, value, warns in (
            ("integro-differential", "Kernel", "cos(6*s)", True),
            ("integro-differential", "Kernel", "exp(-s)", False),
            ("parabolic", "Reaction", "-19*u", True),
            ("parabolic", "Reaction", "-5*u", False),
            ("parabolic", "Reaction", "u^3 - 19*u", True),
        ):
            with self.subTest(value=value):
                chosen = case | {f"Equation/{name}": value}
                (run,) = self.solve(chosen, application=application).runs
                self.assertEqual("may be too low" in " ".join(run.get("warnings", [])), warns)

    def test_finite_volumes_with_a_source_that_jumps(self):
        case = BASE | scheme("cG", 2, 3) | {"Space/Method": "finite-volume", TOLERANCE: 1e-3}
        self.assert_controlled(case | {
            EXACT: "if(x < 0.3, 0, -5*(x - 0.3)^2)",
            "Study/Error quadrature": 20,
        }, (0.7, 3))

    def test_errors_that_grow_are_foreseen(self):
        case = BASE | scheme("cG", 1, 2) | {EXACT: "sin(5*x + 3*t)*exp(-x*t)", TOLERANCE: 3e-3}
        one_end_free = {"Boundary/Neumann": "xmax: exact", "Boundary/Dirichlet": "xmin: exact"}
        self.assert_controlled(case | {"Equation/Reaction": "-15*u"})
        self.assert_controlled(case | {"Equation/Reaction": "-6*u"} | one_end_free)
        self.assert_controlled(case | {"Equation/Kernel": "-3*exp(-s)"},
                               application="integro-differential")

    def test_a_jump_in_the_diffusion_inside_cells(self):
        case = BASE | {
            "Mesh/Refinements": 2,
            "Equation/Diffusion": "if(x < 0.3, 1, 100)",
            "Equation/Source": 0,
            EXACT: "if(x < 0.3, x, 0.3 + (x - 0.3)/100)",
            "Study/Error quadrature": 20,
        }
        self.assert_controlled(case | {TOLERANCE: 0.01}, (0.7, 3))
        self.assert_controlled(case | {
            "Dimension": 2,
            TOLERANCE: 0.06,
            "Boundary/Neumann": "ymin, ymax: 0",
            "Boundary/Dirichlet": "rest: exact",
        }, (0.7, 3), ranks=2)

    def test_sources_that_jump_or_are_singular_inside_cells(self):
        case = BASE | {"Mesh/Refinements": 2, "Study/Error quadrature": 20}
        self.assert_controlled(case | {EXACT: "if(x < 0.3, 0, -5*(x - 0.3)^2)", TOLERANCE: 1e-4})
        self.assert_controlled(case | {EXACT: "abs(x - 0.3)^1.5*(1 + t)", TOLERANCE: 1e-3})

    def test_all_heat_of_a_narrow_heater_enters(self):
        for dimension, heater in [
            (1, {"Equation/Source": "if(x > 0.3 && x < 0.3001, 1e3, 0)"}),
            (1, {"Equation/Source": "if(abs(x - 0.3 - 0.001*t) < 0.01, 5, 0)"}),
            (2, {"Boundary/Neumann": "ymin: if(abs(x - 0.3) < 0.01, 5, 0); rest: 0"}),
        ]:
            with self.subTest(heater):
                insulated = BASE | {"Dimension": dimension, "Boundary/Neumann": "all: 0"}
                result = self.solve(insulated | heater | {TOLERANCE: 0.01}, "--overwrite")
                self.assertAlmostEqual(result.column("slabs.csv", "mass")[-1], 0.1, delta=1e-4)

    def test_dirichlet_data_on_thin_cells(self):
        (run,) = self.solve(SMOOTH | {
            "Mesh/Upper corner": "10, 0.1",
            "Mesh/Refinements": 4,
            "Adaptivity/Maximum level": 0,
            EXACT: "sin(x)*cos(t)",
            TOLERANCE: 0.05,
        }).runs
        self.assertTrue(0.9 < run["effectivity"] < 3, run["effectivity"])

    def test_galerkin_without_diffusion_is_advised_against(self):
        flow = BASE | {EXACT: "sin(x - t)", "Equation/Velocity": 1, "Equation/Diffusion": 0}
        for method in ("galerkin", "supg"):
            result = self.solve(flow | {"Space/Method": method, TOLERANCE: 0.05}, "--overwrite",
                                application="convection-diffusion")
            warnings = " ".join(result.runs[0].get("warnings", []))
            self.assertEqual("Method = supg" in warnings, method == "galerkin")

    def test_first_order_in_time(self):
        for application, extra in {
            "parabolic": {"Equation/Diffusion": "1 + x*t + u^2", "Equation/Reaction": "u^3"},
            "convection-diffusion": {"Equation/Velocity": "2; y", "Equation/Diffusion": 0.1},
            "singular-parabolic": {"Equation/Exponent": 0.5},
            "sobolev": {},
            "fourth-order": {},
            "integro-differential": {"Equation/Kernel": "exp(-s)"},
        }.items():
            with self.subTest(application):
                self.assert_controlled(SMOOTH | extra, application=application)

    def test_second_order_in_time_follows_the_tolerance(self):
        study = {"Study/Refine": "tolerance", "Study/Levels": 2, TOLERANCE: 0.04}
        for application in ("wave", "telegraph", "sine-gordon", "pseudo-hyperbolic",
                            "dispersive-wave"):
            with self.subTest(application):
                result = self.solve(SMOOTH | study, "--overwrite", application=application)
                coarse, fine = map(error_of, result.runs)
                self.assertTrue(2 < coarse / fine < 8, (coarse, fine))
                self.assertLess(fine, 1.5 * 0.01)

    def test_degrees_and_diffusions(self):
        for degrees, diffusion, tolerance in [
            (("dG", 0, 1), 1, 0.05),
            (("cG", 1, 2), 1e-4, 3e-3),
            (("cG", 2, 3), 100, 1e-3),
            (("dG", 3, 6), 0.05, 1e-5),
        ]:
            with self.subTest(degrees=degrees, diffusion=diffusion):
                self.assert_controlled(BASE | scheme(*degrees) | {
                    EXACT: "sin(5*x + 3*t)*exp(-x*t)",
                    "Equation/Diffusion": diffusion,
                    TOLERANCE: tolerance,
                })

    def test_other_methods(self):
        pulse = BASE | {EXACT: "exp(-100*(x - 0.3 - 0.4*t)^2)", TOLERANCE: 0.01}
        self.assert_controlled(pulse | scheme("cG", 2, 3) | {"Space/Method": "finite-volume"})
        flow = {"Space/Method": "supg", "Equation/Velocity": 0.4, "Equation/Diffusion": 1e-5}
        self.assert_controlled(pulse | flow, (0.9, 3), application="convection-diffusion")

    def test_curved_cells_in_3d(self):
        self.assert_controlled(BASE | {
            "Dimension": 3,
            "Mesh/Geometry": "ball",
            EXACT: "sin(2*x + 2*t)*cos(2*y - t)*exp(x*z)",
            TOLERANCE: 0.2,
        }, ranks=2)

    def test_flux_conditions_and_a_jump_in_the_diffusion(self):
        self.assert_controlled(SMOOTH | {
            "Mesh/Refinements": 1,
            "Equation/Diffusion": "if(x < 0.5, 1, 1000)",
            EXACT: "t*cos(2*y)*sin(2*pi*x)*if(x < 0.5, 1, 0.001)",
            "Boundary/Robin": "xmin: exact",
            "Boundary/Neumann": "rest: exact",
            "Boundary/Robin coefficient": 3,
        })

    def test_a_root_singularity_at_a_loose_tolerance(self):
        inside = {EXACT: "((x - 0.37)^2 + (y - 0.45)^2)^(1/4)", "Equation/Source": None}
        for degree, tolerance, extra in ((1, 0.41, {}), (2, 0.1, {}), (4, 0.03, {}),
                                         (4, 0.05, inside)):
            with self.subTest(degree=degree, tolerance=tolerance):
                self.assert_controlled(
                    ROOT_SINGULARITY | extra | {"Space/Degree": degree, TOLERANCE: tolerance},
                    (0.95, 2))

    def test_a_source_that_a_large_cell_does_not_resolve(self):
        case = BASE | L2 | scheme("dG", 3, 5) | {
            EXACT: f"30*x^2*(1 + t) + {FLASH}", TOLERANCE: 1e-6}
        faint = STEADY | {"Dimension": 2, EXACT: "x*y + 1e-5*sin(30*x + 1)*cos(2*y)"}
        for extra in ({}, {"Space/Mass": "lumped"}, {"Space/Engine": "deal.II"}):
            with self.subTest(extra):
                self.assert_controlled(case | extra)
        for norm, tolerance in (("L2L2", 5e-5), ("L2H1", 3e-4)):
            with self.subTest(norm):
                chosen = case | faint | {"Adaptivity/Norm": norm, TOLERANCE: tolerance}
                (run,) = self.solve(chosen, "--overwrite").runs
                self.assertLess(error_of(run), min(tolerance, 1.1 * run["estimate"]))

    def test_errors_made_while_the_solution_is_small_do_not_run_on(self):
        self.assert_controlled(SMOOTH | scheme("dG", 3, 3) | {
            "Mesh/Refinements": 1,
            "Equation/Stiffness": "1 + u^2",
            EXACT: "exp(-30*(t - 0.6)^2)*sin(9*x*y)",
            "Boundary/Robin": "all: exact",
        }, application="dispersive-wave")

    def test_a_degenerate_front_meets_no_wiggles_from_a_coarse_first_mesh(self):
        for cells, tolerance, most_slabs in ((40, 0.05, 50), (80, 0.014, 450)):
            (run,) = self.assert_controlled(
                BARENBLATT | {"Mesh/Cells": cells, "Time/Slabs": 50, TOLERANCE: tolerance}).runs
            self.assertLess(run["slabs"], most_slabs)
            self.assertEqual(run["warnings"], [])

    def test_melting_goes_on_after_a_change_of_mesh(self):
        case = STEFAN | scheme("dG", 0, 1) | {"Space/Mass": "lumped"}
        for cells, tolerance, ranks in ((100, 0.5, 1), (40, 1, 2)):
            (run,) = self.assert_controlled(case | {"Mesh/Cells": cells, TOLERANCE: tolerance},
                                            (0.9, 4), application="system", ranks=ranks).runs
            self.assertGreater(run["mesh_changes"], 10)
            self.assertIn("under dt has a kink", " ".join(run["warnings"]))

    def test_a_melting_front_survives_changes_of_mesh(self):
        """Round-off decides whether Newton's method fails on a mesh, which is then given up."""
        (run,) = self.solve(STEFAN | scheme("dG", 1, 2) | {
            "Mesh/Cells": 20, "Time/End": 360, "Time/Slabs": 10, TOLERANCE: 0.3,
        }, application="system").runs
        self.assertGreater(run["mesh_changes"], 0)
        self.assertLess(error_of(run), 0.6)

    def test_short_waves_do_not_hold_schrodingers_step_down(self):
        line = BASE | {"Mesh/Lower corner": -12, "Mesh/Upper corner": 12, "Mesh/Cells": 8,
                       "Time/End": 3, TOLERANCE: 0.02}
        soliton = ("sech(x + 2 - t)", "x", {"Equation/Interaction": -1})
        packet = ("exp(-(x - cos(t))^2/2)", "sin(2*t)/4 - t/2 - x*sin(t)",
                  {"Equation/Potential": "x^2/2"})
        for (size, phase, equation), name in product((soliton, packet), ("cG", "dG")):
            with self.subTest(size, scheme=name):
                (run,) = self.solve(line | equation | scheme(name, 2, 3) | {
                    "Field re/Exact solution": f"{size}*cos({phase})",
                    "Field im/Exact solution": f"{size}*sin({phase})",
                }, "--overwrite", application="schrodinger").runs
                self.assertLess(run["error"], 0.02)
                self.assertTrue(0.9 < run["effectivity"] < 3, run["effectivity"])
                self.assertLess(run["slabs"], 400)

    def test_consolidation_whose_capacity_lies_in_the_coupling(self):
        (run,) = self.solve(BASE | {
            "Mesh/Upper corner": 10,
            "Mesh/Cells": 40,
            "Field u/Equation": "-div(6.73e6*grad(u) - vec(p)) = 0",
            "Field u/Dirichlet": "xmin: 0",
            "Field u/Neumann": "xmax: -1e5",
            "Field p/Equation": "dt(u_x) = div(1e-12*grad(p))",
            "Field p/Neumann": "xmin: 0",
            "Field p/Dirichlet": "xmax: 0",
            "Time/End": 60 * 86400,
            "Output/Quantities": "settlement: -value(u, 10)",
            TOLERANCE: 1e6,
        }, application="system").runs
        self.assertTrue(run["tolerance_met"])
        # From Terzaghi's series.
        self.assertAlmostEqual(run["quantities"]["settlement"]["final"], 0.09766, delta=5e-5)

    def test_a_negative_diffusion_is_no_convection(self):
        result = self.solve(BASE | {EXACT: "sin(pi*x)*cos(t)", "Equation/Diffusion": -1},
                            application="fourth-order")
        self.assertEqual(result.runs[0]["warnings"], [])

    def test_the_estimate_does_not_use_the_exact_solution(self):
        data = BASE | {
            "Equation/Source": "(1 + pi^2*t)*sin(pi*x)",
            "Equation/Initial value": 0,
            "Boundary/Dirichlet": "all: 0",
        }
        blind = self.solve(data, output="blind")
        misled = self.solve(data | {EXACT: "x*t"}, output="misled")
        self.assertEqual(blind.column("slabs.csv", "estimate"),
                         misled.column("slabs.csv", "estimate"))


class NormL2(Case):
    def test_smooth_solutions(self):
        smooth = SMOOTH | L2 | {TOLERANCE: 1e-3}
        for application, extra in (
            ("parabolic", scheme("cG", 1, 1)),
            ("parabolic", {"Boundary/Neumann": "all: exact", "Equation/Reaction": "u^3"}),
            ("parabolic", STEADY),
            ("wave", {}),
            ("fourth-order", {}),
        ):
            with self.subTest(application, extra=extra):
                self.assert_controlled(smooth | extra, (0.9, 3), application=application)

    def test_the_phase_error_of_a_wave_counts(self):
        self.assert_controlled(BASE | L2 | scheme("cG", 2, 1) | {
            EXACT: "sin(pi*x)*cos(pi*t)", "Time/End": 10, TOLERANCE: 0.01,
        }, (0.9, 3), application="wave")

    def test_a_point_source(self):
        self.assert_controlled(BASE | L2 | STEADY | {
            "Dimension": 2,
            "Equation/Source": 0,
            "Equation/Point sources": "0.3, 0.4: 1",
            EXACT: "-log((x - 0.3)^2 + (y - 0.4)^2)/(4*pi)",
            "Study/Error quadrature": 12,
            TOLERANCE: 2e-4,
        }, (0.9, 4), ranks=2)

    def test_finite_volumes_refuse_it_and_a_relative_tolerance(self):
        volumes = BASE | scheme("cG", 2, 3) | {"Space/Method": "finite-volume"}
        self.assert_error(self.launch(volumes | L2), 2, "finite-volume", "Norm = L2H1")
        self.assert_error(self.launch(volumes | {RELATIVE: 0.01}), 2, "finite-volume", "absolute")


class ResidualEstimate(Case):
    """That of the deal.II engine, for simplices and saddle points."""

    TRIANGLES = BASE | {"Dimension": 2, "Mesh/Simplices": "true", "Mesh/Cells": 2}

    def test_both_norms_and_a_relative_tolerance(self):
        for extra in (L2 | {TOLERANCE: 2e-3}, L2 | {RELATIVE: 3e-2, "Space/Degree": 1},
                      {RELATIVE: 0.02}):
            with self.subTest(extra):
                self.assert_controlled(self.TRIANGLES | {EXACT: SMOOTH[EXACT]} | extra, (0.9, 3))

    def test_what_the_mesh_misses_of_initial_data_counts(self):
        self.assert_controlled(self.TRIANGLES | L2 | {
            EXACT: "exp(-50*pi^2*1e-5*t)*sin(5*pi*x)*sin(5*pi*y)",
            "Equation/Diffusion": 1e-5,
            TOLERANCE: 0.03,
        }, ranks=2)

    def test_the_phase_error_of_a_wave_counts(self):
        self.assert_controlled(self.TRIANGLES | L2 | scheme("cG", 2, 1) | {
            EXACT: "sin(pi*x)*sin(pi*y)*cos(sqrt(2)*pi*t)", "Time/End": 5, TOLERANCE: 0.15,
        }, (1, 3), application="wave")

    def test_growing_errors_count_and_are_warned_of(self):
        (run,) = self.assert_controlled(self.TRIANGLES | {
            EXACT: "sin(3*x + t)*cos(2*y)", "Equation/Reaction": "-26*u", TOLERANCE: 0.02,
        }, (0.7, 2)).runs
        self.assertIn("amplifies errors", " ".join(run["warnings"]))

    def test_stokes(self):
        (run,) = self.solve(BASE | L2 | {
            "Dimension": 2,
            "Mesh/Cells": 2,
            "Field u/Equation": "u_t - div(vec(u_x - p, u_y))",
            "Field v/Equation": "v_t - div(vec(v_x, v_y - p))",
            "Field p/Equation": "u_x + v_y",
            "Field p/Degree": 1,
            "Field u/Exact solution": "sin(3*x + t)*cos(3*y)",
            "Field v/Exact solution": "-cos(3*x + t)*sin(3*y)",
            "Field p/Exact solution": "cos(pi*x)*cos(pi*y)*(2 + t)",
            RELATIVE: 0.03,
        }, application="system").runs
        self.assertLess(run["error"], run["tolerance"])
        self.assertTrue(1 < run["effectivity"] < 4, run["effectivity"])


class RelativeTolerance(Case):
    def test_a_sudden_wall_is_cheap_from_any_first_step(self):
        for slabs in (10, 10000):
            result = self.assert_controlled(
                SUDDEN_WALL | L2 | {RELATIVE: 1e-3, "Time/Slabs": slabs}, (0.9, 3))
            run = result.runs[0]
            self.assertAlmostEqual(run["solution_norm"] / WALL_NORM, 1, delta=1e-3)
            self.assertLess(run["space_time_dofs"], 15000)
            self.assertIn(f"norm in L2(L2) is {WALL_NORM:.3g}", result.stdout)

    def test_solutions_that_decay_or_start_late(self):
        for solution in ("exp(-40*t)*sin(2*pi*x)", "max(t - 0.5, 0)^3*sin(5*x)"):
            for norm in ("L2L2", "L2H1"):
                with self.subTest(solution, norm=norm):
                    self.assert_controlled(
                        BASE | {EXACT: solution, RELATIVE: 1e-3, "Adaptivity/Norm": norm}, (0.9, 3))

    def test_units_change_nothing(self):
        small, large = (
            self.solve(BASE | {EXACT: f"{size}*sin(5*x + 3*t)", RELATIVE: 1e-3}, output=str(size))
            for size in (2.0**-30, 2.0**30))
        for heading in ("end", "unknowns"):
            self.assertEqual(small.column("slabs.csv", heading), large.column("slabs.csv", heading))

    def test_the_looser_holds_and_a_study_divides_both(self):
        # The norm of u is π/√2.
        study = BASE | STEADY | {EXACT: "sin(pi*x)", RELATIVE: 0.01, "Study/Refine": "tolerance",
                                 "Study/Levels": 2}
        for absolute, kind, first in ((0.04, "absolute", 0.04), (0.01, "relative", 0.02221)):
            runs = self.assert_controlled(study | {TOLERANCE: absolute}).runs
            for run, expected in zip(runs, (first, first / 4), strict=True):
                self.assertEqual(run["tolerance_kind"], kind)
                self.assertAlmostEqual(run["tolerance"] / expected, 1, delta=1e-3)


class Control(Case):
    def test_the_log_says_why_refinement_gains_little(self):
        lid = BASE | STEADY | {"Dimension": 2, "Adaptivity/Maximum level": 8,
                               "Boundary/Dirichlet": "ymax: if(x < 0.3, 0, 1); rest: x*y"}
        result = self.solve(lid, ranks=2)
        self.assertFalse(result.runs[0]["tolerance_met"])
        self.assertIn("again: the error in space", result.stdout)
        self.assertRegex(result.stdout, r"Note: .* near \(0\.(29|3).*data jump.*Norm = L2L2")
        result = self.solve(lid | L2, "--overwrite")
        self.assertTrue(result.runs[0]["tolerance_met"])
        self.assertNotIn("gains little", result.stdout)

    def test_a_moving_peak_is_followed_alike_on_any_ranks(self):
        serial = self.assert_controlled(PEAK, output="serial")
        parallel = self.assert_controlled(PEAK, ranks=3, output="parallel")
        for heading in ("end", "unknowns"):
            self.assertEqual(serial.column("slabs.csv", heading),
                             parallel.column("slabs.csv", heading))
        run = serial.runs[0]
        self.assertLess(run["rejected_slabs"], 0.2 * run["slabs"])
        self.assertTrue(2 < run["mesh_changes"] < run["slabs"] / 2)

    def test_mesh_and_step_relax_as_rough_data_smooth(self):
        result = self.solve(BASE | {"Equation/Initial value": "if(abs(x - 0.45) < 0.2, 1, 0)"})
        rows = result.table("slabs.csv")
        self.assertTrue(result.runs[0]["tolerance_met"])
        self.assertLess(rows[-1]["unknowns"], rows[0]["unknowns"] / 5)
        self.assertGreater(max(row["step"] for row in rows), 1000 * rows[0]["step"])

    def test_data_between_the_quadrature_points_are_found(self):
        spot = "exp(-40000*((x - 0.37)^2 + (y - 0.61)^2))"
        for dimension, solution, tolerance in [
            (2, f"t*{spot}", 0.03),
            (2, f"exp(-t)*{spot}", 0.03),
            (1, "exp(-(500*(t - 0.613))^2)*sin(pi*x)", 1e-3),
        ]:
            with self.subTest(solution):
                self.assert_controlled(
                    BASE | {"Dimension": dimension, EXACT: solution, TOLERANCE: tolerance})

    def test_undamped_stiff_errors_of_cg_do_not_hold_the_step_down(self):
        result = self.assert_controlled(
            BASE | scheme("cG", 2, 3) | {EXACT: "exp(-60*(x - 0.4 - 0.2*t)^2)", TOLERANCE: 3e-3},
            application="fourth-order")
        self.assertLess(result.runs[0]["slabs"], 1000)

    def test_short_waves_do_not_hold_the_step_down(self):
        result = self.assert_controlled(BASE | scheme("cG", 1, 1) | {
            EXACT: "exp(-200*(x - 0.25 - 0.5*t)^2)",
            "Equation/Stiffness": 0.25,
            TOLERANCE: 0.4,
        }, application="wave")
        self.assertLess(result.runs[0]["slabs"], 400)

    def test_limits_are_kept_and_reported(self):
        for name, value, holds in [
            ("Maximum level", 3, lambda run: run["max_space_dofs"] == 17**2),
            ("Maximum unknowns", 2000, lambda run: 1000 < run["max_space_dofs"] <= 2000),
            ("Adapt time step", "false", lambda run: run["slabs"] == 10),
        ]:
            with self.subTest(name):
                limit = {f"Adaptivity/{name}": value, TOLERANCE: 1e-4, "Time/Slabs": 10}
                result = self.solve(SMOOTH | limit, "--overwrite")
                run = result.runs[0]
                self.assertTrue(holds(run), run)
                self.assertFalse(run["tolerance_met"])
                self.assertIn(name, " ".join(run["warnings"]))
                self.assertIn(name, (result.output / "log.txt").read_text())

    def test_a_newton_failure_shortens_the_step(self):
        # u = 1/(1.1 - t) solves it, but implicit Euler has no solution for a step of 1.
        ode = BASE | scheme("dG", 0, 2) | {
            "Equation/Reaction": "-u^2",
            "Equation/Initial value": "1/1.1",
            "Boundary/Neumann": "all: 0",
            "Time/Slabs": 1,
            TOLERANCE: 0.01,
        }
        self.assert_error(self.launch(ode | {"Adaptivity/Adapt time step": "false"}), 1)
        result = self.solve(ode, "--overwrite")
        self.assertAlmostEqual(result.column("slabs.csv", "mass")[-1], 10, delta=1)

    def test_blow_up_stops_at_its_time(self):
        result = self.launch(BASE | {
            "Equation/Reaction": "-u^2",
            "Equation/Initial value": 5,
            "Boundary/Neumann": "all: 0",
        }, ranks=2)
        self.assert_error(result, 1, "blows up")
        self.assertEqual(result.summary["status"], "failed")
        self.assertAlmostEqual(result.column("slabs.csv", "end")[-1], 1 / 5, delta=1e-3)

    def test_a_flash_on_a_faint_background_is_no_blow_up(self):
        result = self.assert_controlled(
            BASE | L2 | scheme("cG", 1, 5) | {EXACT: f"0.01*x^2 + {FLASH}", TOLERANCE: 1e-5})
        self.assertEqual(result.runs[0]["warnings"], [])

    def test_fixed_fractions(self):
        result = self.solve(BASE | {
            EXACT: "exp(-200*(x - 0.3 - 0.4*t)^2)",
            "Mesh/Cells": 20,
            "Time/Slabs": 4,
            "Adaptivity/Mode": "fixed-fraction",
            "Adaptivity/Refine fraction": 0.25,
            "Adaptivity/Coarsen fraction": 0,
        }, ranks=2)
        cells = result.column("slabs.csv", "cells")
        self.assertEqual(result.column("slabs.csv", "step"), [0.25] * 4)
        self.assertEqual(cells[:2], [20, 25])
        for before, after in zip(cells, cells[1:]):
            self.assertTrue(math.ceil(1.25 * before) <= after < 1.5 * before, cells)

    def test_a_resumed_run_repeats_the_uninterrupted_one(self):
        fractions = {"Adaptivity/Mode": "fixed-fraction", "Adaptivity/Maximum level": 4,
                     "Time/Slabs": 60}
        relative = L2 | {TOLERANCE: None, RELATIVE: 1e-3}
        for name, extra in (("estimator", {TOLERANCE: 0.005}), ("relative", relative),
                            ("fractions", fractions)):
            with self.subTest(name):
                parameters = PEAK | extra | {"Checkpoint/Slabs": 1}
                whole = self.solve(parameters, output=f"{name}-whole")
                process = self.start(parameters, output=name)
                process.wait_for_slabs(8)
                process.kill()
                process.wait()
                resumed = self.solve(parameters, "--resume", ranks=2, output=name)
                for heading in ("end", "unknowns"):
                    self.assertEqual(resumed.column("slabs.csv", heading),
                                     whole.column("slabs.csv", heading))
                self.assertAlmostEqual(resumed.runs[0]["estimate"] / whole.runs[0]["estimate"], 1,
                                       places=2)


if __name__ == "__main__":
    unittest.main()
