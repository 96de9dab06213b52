"""Each equation with the Galerkin method: orders, exactness and what is particular to it."""

import math

import harness

# Coefficients vary in space and time, and with u where they may.
EQUATIONS = {
    "parabolic": {"Diffusion": "1 + x*t + u^2/4", "Reaction": "u^3"},
    "convection-diffusion": {"Diffusion": "0.5 + x", "Velocity": "1 + t"},
    "singular-parabolic": {"Exponent": 2, "Diffusion": "1 + t"},
    "sobolev": {"Diffusion": "1 + u^2", "Dispersion": "0.5 + u^2/2 + t"},
    "fourth-order": {"Rigidity": 0.1, "Diffusion": "1 + x", "Reaction": "u^3"},
    "integro-differential": {"Kernel": "exp(-s)*cos(2*s)", "Memory diffusion": "1 + x*t"},
    "wave": {"Stiffness": "1 + x*t + u^2/4"},
    "telegraph": {"Damping": "1 + t", "Restoring": "2 + x"},
    "sine-gordon": {"Coupling": "3 + x"},
    "pseudo-hyperbolic": {"Viscosity": "0.5 + x*t"},
    "dispersive-wave": {"Dispersion": "0.5 + t", "Nonlinearity": "-u^3"},
}

MOVING_MESH = {
    "Mesh/Refinements": 2,
    "Adaptivity/Mode": "prescribed",
    "Adaptivity/Level": "if((x - 0.2 - 0.6*t)^2 + (y - 0.5)^2 < 0.07, 2, 0)",
    "Time/Slabs": 4,
    "Solver/Tolerance": 1e-12,
    "Output/Frames": 0,
}


def equation(**values):
    return {f"Equation/{name.replace('_', ' ')}": value for name, value in values.items()}


def order(result, norm, field="u"):
    coarse, fine = (run["errors"][field][norm] for run in result.runs[-2:])
    return math.log2(coarse / fine)


def study(refine, scheme, degree, slabs, **more):
    return {
        "Dimension": 1,
        "Time/Scheme": scheme,
        "Time/Degree": degree,
        "Time/Slabs": slabs,
        "Study/Refine": refine,
        "Study/Levels": 2,
        "Solver/Tolerance": 1e-13,
        "Space/Initial projection": "elliptic",
        "Output/Frames": 0,
    } | equation(**more)


class Orders(harness.TestCase):
    def test_each_equation_with_both_schemes(self):
        for application, coefficients in EQUATIONS.items():
            for scheme in ("cG", "dG"):
                with self.subTest(application=application, scheme=scheme):
                    solution = "cos(3*t + x)*sin(2*x + 0.5)"
                    if application == "singular-parabolic":
                        solution = "cos(3*t + x^2)*cos(2*x)"
                    case = study("both", scheme, 2, 12, Exact_solution=solution, **coefficients)
                    result = self.solve(case | {"Mesh/Cells": 12}, application=application)
                    self.assertAlmostEqual(order(result, "L2H1"), 2, delta=0.2)
                    for field in set(result.runs[0]["errors"]) - {"p"}:
                        self.assertAlmostEqual(order(result, "L2L2", field), 3, delta=0.3)

    def test_each_degree_in_time(self):
        for scheme, degrees in (("cG", range(1, 7)), ("dG", range(7))):
            for q in degrees:
                with self.subTest(scheme=scheme, degree=q):
                    case = study("time", scheme, q, 8, Exact_solution="sin(7*t)*x*(1 - x)")
                    result = self.solve(case | {"Mesh/Cells": 2, "Equation/Diffusion": 0.05})
                    self.assertAlmostEqual(order(result, "L2L2"), q + 1, delta=0.25)
                    if q <= 3:
                        at_ends = 2 * q if scheme == "cG" else 2 * q + 1
                        self.assertGreater(order(result, "finalL2"), at_ends - 0.3)

    def test_each_degree_in_space(self):
        for p in range(1, 9):
            with self.subTest(degree=p):
                case = study("space", "dG", 1, 1, Exact_solution="(1 + t)*sin(5*x + 3*y)")
                case |= {"Dimension": 2, "Mesh/Cells": 4, "Space/Degree": p}
                result = self.solve(case | {"Solver/Type": "multigrid"})
                self.assertAlmostEqual(order(result, "L2L2"), p + 1, delta=0.25)
                self.assertAlmostEqual(order(result, "L2H1"), p, delta=0.25)

    def test_nonlinear_dispersion_keeps_the_order_at_slab_ends(self):
        case = study("time", "dG", 1, 16, Exact_solution="4*sin(3*t + 1)*x*(1 - x)")
        case |= equation(**EQUATIONS["sobolev"]) | {"Mesh/Cells": 8, "Space/Degree": 4}
        self.assertGreater(order(self.solve(case, application="sobolev"), "finalL2"), 2.8)

    def test_waves_with_moving_dirichlet_data_on_changing_meshes(self):
        for scheme, q in (("dG", 1), ("dG", 2), ("cG", 1), ("cG", 2), ("cG", 4)):
            with self.subTest(scheme=scheme, degree=q):
                case = study("time", scheme, q, 32 // q, Exact_solution="sin(3*x - 3*t)", Source=0)
                case |= {"Adaptivity/Mode": "sequence", "Adaptivity/Cell sequence": "4, 5"}
                result = self.solve(case | {"Space/Degree": 8}, application="wave")
                for field in ("u", "p"):
                    self.assertAlmostEqual(order(result, "L2L2", field), q + 1, delta=0.15)

    def test_fractional_weight(self):
        for p, start in ((1, 0), (3, 0), (3, 1e-6), (3, 1e-3)):
            with self.subTest(degree=p, start=start):
                case = study("space", "dG", 1, 1, Exponent=0.5, Exact_solution="(1 + t)*cos(3*x)")
                case |= {"Mesh/Lower corner": start, "Boundary/Neumann": "xmin: exact"}
                case |= {"Boundary/Dirichlet": "xmax: exact"}
                case |= {"Mesh/Cells": 16, "Space/Degree": p}
                result = self.solve(case, application="singular-parabolic")
                self.assertAlmostEqual(order(result, "L2L2"), p + 1, delta=0.15)

    def test_streamline_term_is_consistent(self):
        case = study("both", "dG", 2, 4, Diffusion=0.002, Velocity="1 + y; t - x")
        case |= {"Dimension": 2, "Mesh/Cells": 8, "Space/Method": "supg"}
        case |= equation(Exact_solution="cos(t)*sin(3*x + y)", Reaction="u^2")
        result = self.solve(case, application="convection-diffusion", ranks=2)
        self.assertGreater(order(result, "L2L2"), 2.5)

    def test_three_level_scheme(self):
        case = study("both", "three-level", None, 8, Nonlinearity="-u^3")
        case |= {"Dimension": 2, "Mesh/Cells": 10, "Space/Degree": 1}
        case |= equation(Exact_solution="cos(2*t + x)*sin(2*y + 1)")
        result = self.solve(case, application="dispersive-wave", ranks=3)
        self.assertAlmostEqual(order(result, "finalH1"), 1, delta=0.1)
        for field in ("superclose", "postprocessed"):
            self.assertAlmostEqual(order(result, "finalH1", field), 2, delta=0.2)


class Exactness(harness.TestCase):
    """A solution in every slab's space must cross hanging nodes and mesh changes unharmed."""

    def test_each_equation_on_a_moving_mesh(self):
        particular = {
            "convection-diffusion": equation(Velocity="1; t") | {"Space/Method": "supg"},
            "singular-parabolic": equation(Exponent=0.5),
            "integro-differential": equation(Kernel="s^(-0.3)", Memory_diffusion="1 + x"),
        }
        for number, application in enumerate(EQUATIONS):
            case = MOVING_MESH | {
                "Equation/Exact solution": "(1 + t + t^2)*(1 + x^2*y - y^2)",
                "Time/Scheme": ("cG", "dG")[number % 2],
                "Time/Degree": 2,
                "Adaptivity/Transfer": ("L2", "elliptic", "H1")[number % 3],
                "Boundary/Dirichlet": "rest: exact",
                "Boundary/Neumann": "xmax: exact",
                "Boundary/Robin": "ymax: exact",
                "Boundary/Robin coefficient": "1 + x*t",
            }
            with self.subTest(application=application):
                case |= particular.get(application, {})
                (run,) = self.solve(case, application=application, ranks=2 + number % 2).runs
                self.assertEqual(run["mesh_changes"], 3)
                for errors in run["errors"].values():
                    self.assertLess(errors["LinfL2"], 2e-7)

    def test_three_dimensions(self):
        case = MOVING_MESH | {"Dimension": 3, "Mesh/Refinements": 1, "Time/Degree": 1}
        case |= equation(Exact_solution="(1 + t)*(x*y*z + z^2)", Stiffness="1 + x")
        case |= {"Adaptivity/Level": "if(x + y + z < 3*t, 2, 0)"}
        (run,) = self.solve(case, application="wave", ranks=3).runs
        self.assertGreater(run["mesh_changes"], 1)
        self.assertLess(run["errors"]["u"]["LinfH1"], 1e-8)

    def test_ranks_without_cells(self):
        for dim in (1, 2, 3):
            with self.subTest(dim=dim):
                case = MOVING_MESH | {"Dimension": dim, "Mesh/Refinements": 0}
                case |= {"Adaptivity/Level": "abs(t - 0.5) < 0.2", "Solver/Type": "multigrid"}
                (run,) = self.solve(case | equation(Exact_solution="t + x^2"), ranks=3).runs
                self.assertEqual(run["mesh_changes"], 2)
                self.assertLess(run["errors"]["u"]["LinfH1"], 1e-9)

    def test_kernel_without_a_fit_keeps_the_whole_history(self):
        case = MOVING_MESH | equation(Kernel="s < 0.4", Exact_solution="(1 + t)*x^2")
        case |= equation(Source="x^2 - 2*(1 + t) - 2*min(t, 0.4)*(1 + t - min(t, 0.4)/2)")
        result = self.solve(case | {"Time/Slabs": 5}, application="integro-differential", ranks=2)
        self.assertIn("history", result.stdout)
        self.assertLess(result.runs[0]["errors"]["u"]["LinfL2"], 1e-6)


class Solvers(harness.TestCase):
    def test_all_three_agree_on_any_rank_count(self):
        problems = {
            "parabolic": equation(Diffusion="(1 + u^2)*if(x < 0.4, 1, 30)")
            | {"Mesh/Geometry": "ball", "Mesh/Refinements": 1, "Space/Degree": 3},
            "wave": {"Time/Degree": 2, "Boundary/Robin": "all: exact"},
            "fourth-order": {"Time/Scheme": "cG"},
            "convection-diffusion": equation(Velocity="3; -2*x"),
        }
        for application, case in problems.items():
            case = MOVING_MESH | equation(Exact_solution="cos(2*t + x)*sin(y + 1)") | case
            errors = []
            for ranks, solver in ((1, "direct"), (2, "amg"), (3, "multigrid")):
                with self.subTest(application=application, solver=solver):
                    chosen = case | {"Solver/Type": solver}
                    (run,) = self.solve(chosen, application=application, ranks=ranks).runs
                    self.assertEqual(run["solver"], solver)
                    errors.append(run["errors"]["u"]["L2H1"])
                    self.assertAlmostEqual(errors[-1], errors[0], delta=1e-8)

    def test_fourth_order_with_any_diffusion(self):
        for diffusion in ("-2", "1e4", "1 + 30*x"):
            with self.subTest(diffusion=diffusion):
                case = equation(Diffusion=diffusion, Source="x > y") | {"Mesh/Refinements": 4}
                case |= {"Solver/Type": "multigrid", "Output/Frames": 0}
                (run,) = self.solve(case, application="fourth-order").runs
                self.assertLess(run["mean_linear_iterations"], 40)

    def test_iterations_stay_bounded(self):
        limits = {"parabolic": 15, "wave": 25, "fourth-order": 30}
        for application, limit in limits.items():
            with self.subTest(application=application):
                case = MOVING_MESH | study("space", "dG", 2, 2, Source="sign(sin(40*x*y + 9*t))")
                case |= {"Dimension": 2, "Space/Degree": 3, "Study/Levels": 3}
                case |= {"Solver/Type": "multigrid", "Solver/Tolerance": 1e-10}
                for run in self.solve(case, application=application, ranks=2).runs:
                    self.assertLessEqual(run["mean_linear_iterations"], limit)


class Properties(harness.TestCase):
    def test_continuous_scheme_conserves_the_energy(self):
        case = {"Mesh/Refinements": 3, "Time/Scheme": "cG", "Time/Degree": 2, "Output/Frames": 0}
        case |= equation(Initial_value="cos(pi*x)", Initial_velocity="y", Viscosity=0, Dispersion=2)
        case |= {"Boundary/Robin": "all: 0", "Boundary/Robin coefficient": 3}
        result = self.solve(case, application="dispersive-wave", ranks=2)
        self.assertLess(result.runs[0]["energy_drift"], 1e-9)
        # Half of |p|², 2|∇p|², |∇u|² and 3 u² on the boundary.
        exact = (1 / 3 + 2 + math.pi**2 / 2 + 3 * 3) / 2
        self.assertAlmostEqual(result.column("slabs.csv", "energy")[-1], exact, delta=1e-3)

    def test_outflow_layer_does_not_pollute_the_interior(self):
        case = equation(Diffusion=1e-6, Velocity="1; 0", Source=1)
        case |= {"Mesh/Refinements": 5, "Time/End": 4, "Output/Frames": 0}
        case |= {"Boundary/Dirichlet": "xmin, xmax: 0", "Boundary/Neumann": "rest: 0"}
        case |= {"Space/Method": "supg", "Output/Probes": "0.3, 0.5; 0.71, 0.2"}
        for p in (1, 2, 3):
            with self.subTest(degree=p):
                chosen = case | {"Space/Degree": p}
                result = self.solve(chosen, application="convection-diffusion", ranks=2)
                last = result.table("probes.csv")[-1]
                self.assertAlmostEqual(last["u_1"], 0.3, delta=1e-3)
                self.assertAlmostEqual(last["u_2"], 0.71, delta=1e-3)

    def test_reaction_that_switches_on_u_is_not_taken_for_linear(self):
        # u' = 1 until u reaches 1/2, then u' = 2.
        case = {"Dimension": 1, "Boundary/Neumann": "all: 0", "Output/Frames": 0}
        result = self.solve(case | equation(Reaction="if(u < 0.5, -1, -2)"))
        self.assertAlmostEqual(result.column("slabs.csv", "mass")[-1], 1.5, delta=1e-6)
