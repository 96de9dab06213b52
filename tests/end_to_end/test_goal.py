"""Dual-weighted residuals: effectivities, sensitivities, sweeps, ranks and resumes."""

import math
import random

import closed_forms
import harness
import vtk_files

EXACT = "exp(-t)*sin(3*x + 1) + cos(4*t)*x^3"
LINE = {
    "Dimension": 1,
    "Mesh/Cells": 8,
    "Space/Degree": 1,
    "Time/Slabs": 8,
    "Equation/Exact solution": EXACT,
    "Output/Quantities": "J: integral(exp(x)*u)",
    "Adaptivity/Goal": "J.final",
    "Output/Frames": 0,
}
# The error is then mostly that of space, or that of time.
IN_SPACE = {"Time/Degree": 2, "Time/Slabs": 12}
IN_TIME = {"Space/Degree": 5, "Time/Slabs": 16}
MOVING = {"Adaptivity/Mode": "prescribed", "Adaptivity/Level": "if(abs(x - t) < 0.3, 1, 0)"}
SUDDEN_WALL = {
    "Mesh/Refinements": 1,
    "Boundary/Dirichlet": "xmin: 1",
    "Boundary/Neumann": "rest: 0",
    "Adaptivity/Mode": "goal",
    "Adaptivity/Goal": "far.final",
    "Adaptivity/Tolerance": 1e-5,
    "Output/Quantities": "far: value(u, 1, 0.5)",
    "Output/Frames": 0,
}
PLANE = LINE | {
    "Dimension": 2, "Mesh/Cells": 4, "Space/Degree": 2,
    "Time/Degree": 2, "Time/Slabs": 3, "Time/End": 0.5,
    "Equation/Exact solution": "exp(x - t)*sin(2*y + t + 0.3) + x^4*y",
}
SIMPLICES = {"Mesh/Simplices": "true"}
VORTEX = PLANE | {
    "Equation/Exact solution": None,
    "Field u/Exact solution": "2*exp(x + t)*cos(2*y)",
    "Field v/Exact solution": "-exp(x + t)*sin(2*y)",
    "Field p/Exact solution": "(1 + t)*cos(pi*x)*exp(y)",
    "Output/Quantities": "J: integral(x*y^2*u)",
}
STOKES = VORTEX | {
    "Field u/Equation": "u_t - div(vec(u_x - p, u_y))",
    "Field v/Equation": "v_t - div(vec(v_x, v_y - p))",
    "Field p/Equation": "u_x + v_y",
    "Field p/Degree": 1,
}
FAR_SIDE = 1 - sum(4 / math.pi * (-1) ** n / (2 * n + 1) * math.exp(-((n + 0.5) * math.pi) ** 2)
                   for n in range(5))


class GoalCase(harness.TestCase):
    def goal(self, values, *options, **how):
        return self.solve(values, *options, **how).runs[-1]["goal"]

    def assert_sharp(self, values, **how):
        self.assertAlmostEqual(math.log(self.goal(values, **how)["effectivity"]), 0,
                               delta=math.log(1.25))

    def assert_same(self, one, other, share=1e-3):
        for key in ("value", "estimate_space", "estimate_time", "estimate_transfer"):
            self.assertAlmostEqual(other[key], one[key], delta=share * abs(one["estimate"]))


def of(quantity, figure="final"):
    return {"Output/Quantities": f"J: {quantity}", "Adaptivity/Goal": f"J.{figure}"}


class Estimates(GoalCase):
    def test_each_equation_in_space_and_in_time(self):
        equations = [
            ("parabolic", {"Equation/Diffusion": "1 + u^2", "Equation/Reaction": "u^3"}),
            ("parabolic", {"Equation/Capacity": "2 + sin(u)"}),
            ("convection-diffusion", {"Equation/Velocity": "u"}),
            ("singular-parabolic", {}),
            ("sobolev", {}),
            ("integro-differential", {}),
            ("wave", {}),
            ("sine-gordon", {}),
            ("dispersive-wave", {}),
            ("fourth-order", {}),
        ]
        schemes = [IN_SPACE, IN_TIME | {"Time/Degree": 1}, IN_TIME | {"Time/Scheme": "cG"}]
        for application, own in equations:
            for scheme in schemes:
                with self.subTest(application=application, own=own, scheme=scheme):
                    self.assert_sharp(LINE | own | scheme, application=application)

    def test_each_kind_of_quantity(self):
        for quantity in ["value(u, 0.37)", "integral(u^2 + x*u_x)", "flux(u, xmax)",
                         "integral(u, xmin)", "integral(u^2)/integral(3 + u)"]:
            for figure in ("final", "integral"):
                with self.subTest(quantity=quantity, figure=figure):
                    values = {"Output/Quantities": f"J: {quantity}",
                              "Adaptivity/Goal": f"J.{figure}",
                              "Boundary/Robin": "xmin: exact", "Boundary/Dirichlet": "xmax: exact"}
                    self.assert_sharp(LINE | IN_SPACE | values | {"Mesh/Cells": 16})

    def test_a_steady_problem_and_a_system(self):
        self.assert_sharp(LINE | {"Time/Scheme": "steady", "Time/Slabs": None,
                                  "Equation/Reaction": "u^3"})
        system = {
            "Equation/Exact solution": None,
            "Field u/Equation": "dt(u + u^3/9) - laplace(u) + u*v",
            "Field u/Exact solution": EXACT,
            "Field v/Equation": "v_tt - laplace(v) + u_x",
            "Field v/Exact solution": "cos(x + 2*t)",
            "Output/Quantities": "J: integral(u + x*v)",
        }
        for scheme in (IN_SPACE, IN_TIME, IN_SPACE | MOVING):
            with self.subTest(scheme=scheme):
                self.assert_sharp(LINE | system | scheme, application="system")

    def test_the_parts_name_the_cause(self):
        sequence = {
            "Equation/Diffusion": 1e-3, "Equation/Exact solution": "sin(pi*x)", "Mesh/Cells": None,
            "Adaptivity/Mode": "sequence", "Adaptivity/Cell sequence": "30, 41",
            "Adaptivity/Transfer": "elliptic",
        }
        for cause, values in {"space": IN_SPACE, "time": IN_TIME, "transfer": sequence}.items():
            with self.subTest(cause=cause):
                goal = self.goal(LINE | values)
                self.assertAlmostEqual(goal[f"estimate_{cause}"] / goal["error"], 1, delta=0.3)

    def test_the_effectivity_tends_to_one(self):
        study = {"Dimension": 2, "Mesh/Cells": 2, "Time/Slabs": 2, "Study/Refine": "both",
                 "Study/Levels": 4, "Equation/Exact solution": "exp(x*y - t)*cos(y + t)"}
        misses = [abs(run["goal"]["effectivity"] - 1) for run in self.solve(LINE | study).runs]
        self.assertLess(misses[-1], min(misses[0], 0.02))

    def test_seeded_problems(self):
        for seed in range(8):
            pick = random.Random(seed)
            values = pick.choice([IN_SPACE, IN_SPACE | MOVING, IN_TIME]) | {
                "Time/Scheme": pick.choice(["dG", "cG"]),
                "Equation/Diffusion": f"{pick.uniform(0.2, 2)} + x*t",
                "Equation/Reaction": f"{pick.uniform(0, 3)}*u^3",
                "Equation/Exact solution": f"exp({pick.uniform(1, 2)}*x + {pick.uniform(1, 2)}*t)",
            }
            with self.subTest(seed=seed):
                self.assert_sharp(LINE | values)

    def test_ranks_agree(self):
        values = LINE | MOVING | {"Dimension": 2, "Mesh/Cells": 4, "Time/Slabs": 4}
        values |= {"Equation/Exact solution": "exp(x*y - t)", "Equation/Reaction": "u^2"}
        one, three = self.goal(values), self.goal(values, ranks=3, output="three")
        self.assert_same(one, three, 1e-4)

    def test_terms_of_second_order(self):
        for name, values in {
            "gradient": of("integral(u_x^2)"),
            "in time": of("integral(u_x^2)", "integral") | MOVING | {"Time/Scheme": "cG"},
            "equation": {"Equation/Diffusion": "1 + u_x^2"},
            "minimum": of(f"integral((u - ({EXACT}))^2)"),
        }.items():
            with self.subTest(name):
                self.assert_sharp(LINE | IN_SPACE | values)
        self.assert_sharp(PLANE | SIMPLICES | of("integral(u_x^2)"), ranks=3)

    def test_what_the_goal_s_own_evaluation_adds(self):
        self.assert_sharp(LINE | IN_SPACE | {"Space/Mass": "lumped"})
        self.assert_sharp(LINE | IN_TIME | of("integral(u_t^2)"), application="wave")
        self.assert_sharp(LINE | IN_SPACE | of("integral(u*exp(-1e5*(x - 0.3)^2))"))

    def test_the_shape_of_a_disc(self):
        """Its solution is quadratic, so the mapping makes nearly all of the error."""
        disc = {"Mesh/Geometry": "ball", "Mesh/Refinements": 1, "Time/Scheme": "steady",
                "Equation/Source": 1} | of("integral(u)")
        goal = self.goal(disc)
        self.assertAlmostEqual(goal["estimate"] / (math.pi / 8 - goal["value"]), 1, delta=0.05)
        goal = self.goal(disc | {"Adaptivity/Mode": "goal", "Adaptivity/Tolerance": 1e-7}, ranks=3)
        self.assertAlmostEqual(goal["value"], math.pi / 8, delta=1e-7)

    def test_a_goal_that_jumps_is_warned_of(self):
        (run,) = self.solve(LINE | of("integral(u > 0.1)")).runs
        self.assertIn("tanh", run["warnings"][0])


class OtherElements(GoalCase):
    def test_engines_agree(self):
        mixed = {"Boundary/Robin": "xmin: exact", "Boundary/Dirichlet": "rest: exact"}
        for application, values, ranks in [
            ("parabolic", mixed | {"Equation/Capacity": "2 + sin(u)"} | of("flux(u, ymin)"), 3),
            ("convection-diffusion", {"Equation/Velocity": "u; 1", "Time/Scheme": "cG"}, 1),
            ("integro-differential", of("value(u, 0.3, 0.6)", "integral"), 1),
            ("wave", {}, 1),
        ]:
            with self.subTest(application):
                self.assert_same(
                    self.goal(PLANE | MOVING | values, application=application),
                    self.goal(PLANE | MOVING | values | {"Space/Engine": "deal.II"},
                              application=application, ranks=ranks))

    def test_simplices(self):
        for values in [MOVING | {"Equation/Diffusion": "1 + u^2"},
                       of("flux(u, xmax)", "integral") | {"Space/Degree": 1},
                       {"Dimension": 3, "Mesh/Cells": 2}]:
            with self.subTest(values):
                values = PLANE | SIMPLICES | values
                one = self.goal(values)
                self.assertAlmostEqual(one["effectivity"], 1, delta=0.15)
                self.assert_same(one, self.goal(values, ranks=3))

    def test_unequal_degrees_on_tetrahedra(self):
        self.assert_sharp(PLANE | SIMPLICES | {
            "Dimension": 3, "Mesh/Cells": 1, "Mesh/Refinements": 1, "Time/Degree": 1,
            "Equation/Exact solution": None, "Field v/Degree": 1,
            "Field u/Equation": "u_t - laplace(u) + v",
            "Field v/Equation": "v_t - laplace(v) + u_x",
            "Field u/Exact solution": "exp(x + y*z)*(1 + t)",
            "Field v/Exact solution": "sin(x + y + 2*z)"}, application="system", ranks=3)

    def test_other_bases_bubbles_and_the_highest_degree(self):
        for element in ("FE_Bernstein", "FE_Q_Bubbles"):
            self.assert_sharp(PLANE | {"Space/Element": element})
        self.assert_sharp(LINE | of("integral(u_x^2)") | {
            "Space/Degree": 8, "Mesh/Cells": 4, "Equation/Exact solution": "sin(30*x)*(1 + t)"})

    def test_a_streamline_term_on_triangles(self):
        self.assert_sharp(PLANE | SIMPLICES | {
            "Space/Method": "supg", "Space/Degree": 1, "Equation/Velocity": "1; 0.5",
            "Equation/Diffusion": 1e-3}, application="convection-diffusion")

    def test_saddle_points(self):
        for values, ranks in [(MOVING | of("integral(p^2)", "integral"), 1),
                              (SIMPLICES | MOVING | of("flux(u, ymax)", "integral"), 3),
                              ({"Time/Scheme": "cG"}, 1),
                              ({"Time/Scheme": "steady", "Time/Slabs": None}, 1)]:
            with self.subTest(values):
                self.assert_sharp(STOKES | values, application="system", ranks=ranks)

    def test_an_application_s_own_integrals(self):
        self.assert_sharp(VORTEX | of("flux(u, ymax)", "integral"), application="navier-stokes")
        values = {"Mesh/Cells": 4, "Space/Degree": 3, "Time/Scheme": "steady",
                  "Solver/Tolerance": 1e-13, "Output/Frames": 0,
                  "Field u/Dirichlet": "ymax: 16*x^2*(1 - x)^2; rest: 0",
                  "Equation/Viscosity": "nu"} | of("flux(u, ymin)")
        plain = [self.goal(values | {"Equation/Constants": f"nu = {nu}"},
                           application="navier-stokes")["value"] for nu in (0.0999, 0.1, 0.1001)]
        goal = self.goal(values | {"Equation/Constants": "nu = 0.1", "Study/Sensitivities": "nu"},
                         application="navier-stokes")
        self.assertAlmostEqual(goal["value"], plain[1], delta=1e-11)
        self.assertAlmostEqual(goal["sensitivities"]["nu"] * 2e-4 / (plain[2] - plain[0]), 1,
                               delta=0.01)

    def test_sweeps_for_terzaghi_s_settlement(self):
        time_factor = 1e-12 * 5e6 * 0.7 / (1.3 * 0.4) * 60 * 86400 / 10**2
        modes = [((n + 0.5) * math.pi) ** 2 for n in range(20)]
        exact = 1e6 * 1.3 * 0.4 / (5e6 * 0.7) * (
            1 - sum(2 / mode * math.exp(-mode * time_factor) for mode in modes))
        options = ["Mesh/Cells=4", "Time/Slabs=3", "Adaptivity/Mode=goal", "Output/Frames=2",
                   "Adaptivity/Goal=settlement.final", "Adaptivity/Relative tolerance=1e-6"]
        result = self.solve(harness.REPOSITORY / "parameter_files/poroelasticity/terzaghi.prm",
                            *(word for option in options for word in ("--set", option)),
                            application="poroelasticity")
        self.assertAlmostEqual(result.runs[0]["goal"]["value"], exact, delta=1e-6 * exact)
        _, path = vtk_files.frames(result.output)[1]
        self.assertGreater(
            max(map(abs, vtk_files.values(vtk_files.read(path).GetPointData(), "adjoint_p"))), 0)

    def test_sweeps_on_triangles(self):
        goal = self.goal(SUDDEN_WALL | SIMPLICES, ranks=3)
        self.assertAlmostEqual(goal["value"], FAR_SIDE, delta=1e-5)


class Sensitivities(GoalCase):
    def test_against_differences(self):
        constants = {"a": 0.7, "b": 1.3, "c": 0.4, "d": 2.0, "e0": 0.5, "w": 1.5}
        values = LINE | MOVING | {
            "Space/Degree": 4, "Time/Degree": 3, "Solver/Tolerance": 1e-13,
            "Equation/Exact solution": None,
            "Equation/Source": "sin(b*x + t)*t^2",
            "Equation/Initial value": "c*x^4*(1 - x)^4*50",
            "Boundary/Dirichlet": "xmin: d*t^3",
            "Boundary/Neumann": "xmax: -e0*t*u^2",
            "Output/Quantities": "J: integral(exp(w*x)*u^2)",
        }

        def with_constants(changed):
            text = ", ".join(f"{name} = {value}" for name, value in (constants | changed).items())
            return values | {"Equation/Constants": text, f"Equation/{coefficient}": "a + x"}

        for application, coefficient, figure in [("parabolic", "Diffusion", "final"),
                                                 ("wave", "Stiffness", "integral")]:
            goal = {"Adaptivity/Goal": f"J.{figure}", "Study/Sensitivities": ", ".join(constants)}
            found = [self.goal(with_constants({}) | goal | {"Space/Engine": engine},
                               application=application)["sensitivities"]
                     for engine in ("tensor", "deal.II")]
            for name, value in constants.items():
                with self.subTest(application=application, constant=name):
                    above, below = (
                        self.solve(with_constants({name: value + step}) | {"Adaptivity/Goal": None},
                                   application=application).runs[0]["quantities"]["J"][figure]
                        for step in (1e-4, -1e-4))
                    wanted = (above - below) / 2e-4
                    for each in found:
                        self.assertAlmostEqual(each[name], wanted, delta=1e-3 * abs(wanted) + 1e-7)


class Sweeps(GoalCase):
    def test_published_goals_meet_their_tolerances(self):
        examples = harness.REPOSITORY / "parameter_files" / "parabolic"
        for name, exact in [("nafems-t3", closed_forms.nafems_t3()),
                            ("nafems-t4", closed_forms.nafems_t4())]:
            with self.subTest(example=name):
                options = ["Adaptivity/Mode=goal", "Adaptivity/Goal=T.final", "Output/Frames=0",
                           "Adaptivity/Relative tolerance=1e-5", "Adaptivity/Tolerance=1e-9"]
                words = [word for option in options for word in ("--set", option)]
                (run,) = self.solve(examples / f"{name}.prm", *words).runs
                self.assertTrue(run["tolerance_met"])
                self.assertAlmostEqual(run["goal"]["value"], exact, delta=1.25e-5 * exact)

    def test_rough_data_from_a_single_cell(self):
        """Without its own indicators, a transfer's error would refine the wrong slab for ever."""
        exact = sum(2 * (1 - math.cos(0.3 * k)) * (math.cos(0.6 * k) - math.cos(k)) / k**2
                    * math.exp(-0.05 * k**2) for k in (n * math.pi for n in range(1, 20)))
        values = {"Equation/Diffusion": 0.05, "Equation/Initial value": "x < 0.3", "Dimension": 1,
                  "Adaptivity/Mode": "goal", "Output/Frames": 0} | of("integral(u*(x > 0.6))")
        (run,) = self.solve(values | {"Adaptivity/Relative tolerance": 1e-5}).runs
        self.assertAlmostEqual(run["goal"]["value"], exact, delta=1e-5 * exact)
        self.assertLess(run["space_time_dofs"], 20000)

    def test_one_cell_does_not_hide_the_error(self):
        exact = sum(64 / (math.pi**6 * m**2 * n**2 * (m**2 + n**2))
                    for m in range(1, 200, 2) for n in range(1, 200, 2))
        goal = self.goal({"Time/Scheme": "steady", "Equation/Source": 1, "Adaptivity/Mode": "goal",
                          "Adaptivity/Relative tolerance": 1e-4} | of("integral(u)"))
        self.assertAlmostEqual(goal["value"], exact, delta=1e-4 * exact)

    def test_a_tolerance_that_secures_no_digit_is_warned_of(self):
        (run,) = self.solve(LINE | {"Adaptivity/Mode": "goal", "Time/Degree": 0,
                                    "Equation/Exact solution": "1e-3*sin(pi*x)*sin(9*t)"}).runs
        self.assertIn("Relative tolerance", run["warnings"][0])

    def test_a_limit_is_reported(self):
        (run,) = self.solve(SUDDEN_WALL | {"Adaptivity/Maximum level": 0,
                                           "Adaptivity/Tolerance": 1e-8}).runs
        self.assertFalse(run["tolerance_met"])
        self.assertIn("Maximum level", run["warnings"][0])

    def test_pictures_carry_the_adjoint(self):
        values = {"Equation/Exact solution": None, "Output/Quantities": "J: integral(sin(pi*x)*u)",
                  "Space/Degree": 3, "Time/Degree": 2, "Time/End": 0.2, "Output/Frames": 4}
        frames = vtk_files.frames(self.solve(LINE | values).output)
        self.assertEqual(len(frames), 5)
        for time, path in frames:
            adjoint = vtk_files.values(vtk_files.read(path).GetPointData(), "adjoint")
            self.assertAlmostEqual(max(adjoint), math.exp(math.pi**2 * (time - 0.2)), delta=1e-3)

    def test_a_killed_run_resumes_on_other_ranks(self):
        values = SUDDEN_WALL | {"Adaptivity/Tolerance": 1e-7, "Checkpoint/Slabs": 1}
        wanted = self.goal(values | {"Checkpoint/Slabs": 0}, output="whole")
        self.assertAlmostEqual(wanted["value"], FAR_SIDE, delta=1.25e-7)
        process = self.start(values, ranks=2)
        log = process.output / "log.txt"
        process.wait_until(lambda: log.exists() and "Sweep 1" in log.read_text())
        process.wait_for_slabs(12)
        process.kill()
        self.assertEqual(process.wait().summary["status"], "running")
        result = self.solve(values, "--resume")
        self.assertIn("Resuming", result.stdout)
        self.assertAlmostEqual(result.runs[0]["goal"]["value"], wanted["value"], delta=1e-9)
        self.assertFalse((result.output / "sweeps").exists())

    def test_what_is_not_served_is_refused(self):
        for values, phrase in [
            ({"Adaptivity/Goal": "K.final"}, "K"),
            ({"Output/Quantities": "J: maximum(u)"}, "Goal"),
            ({"Space/Method": "finite-volume", "Space/Degree": None}, "galerkin or supg"),
            ({"Study/Sensitivities": "nobody"}, "nobody"),
        ]:
            with self.subTest(values=values):
                self.assert_error(self.launch(LINE | values), 2, phrase)
