"""Finite volumes, the splitting mixed methods and H1-Galerkin, and the published tables."""

import math
import subprocess

import harness

QUIET = {"Output/Frames": 0, "Solver/Tolerance": 1e-12}
VOLUMES = QUIET | {"Space/Method": "finite-volume", "Space/Degree": 3}
MIXED = QUIET | {"Space/Method": "split-mixed"}
H1 = QUIET | {"Space/Method": "h1-galerkin", "Dimension": 1, "Equation/Velocity": "1 + x"}
SEQUENCE = {"Adaptivity/Mode": "sequence", "Adaptivity/Cell sequence": "3, 5, 4"}
MOVING = {"Adaptivity/Mode": "prescribed", "Adaptivity/Level": "if(abs(x - t) < 0.3, 1, 0)"}
STUDY = {"Study/Refine": "both", "Study/Levels": 3}
TRANSFERS = ["L2", "elliptic", "H1", "interpolation"]


def scheme(name, degree, slabs=4):
    return {"Time/Scheme": name, "Time/Degree": degree, "Time/Slabs": slabs}


def exact(dimension, solution):
    return {"Dimension": dimension, "Equation/Exact solution": solution}


class MethodTest(harness.TestCase):
    application = "parabolic"

    def runs(self, parameters, *options, **how):
        return self.solve(parameters, *options, application=self.application, **how).runs

    def assert_orders(self, runs, orders):
        for name, wanted in orders.items():
            field, norm = name.split(".")
            coarse, fine = (run["errors"][field][norm] for run in runs[-2:])
            self.assertGreater(math.log2(coarse / fine), wanted - 0.2, name)

    def assert_exact(self, parameters, **how):
        """For a solution that lies in the discrete space of every slab."""
        (run,) = self.runs(parameters, **how)
        self.assertGreater(run["mesh_changes"], 0)
        for field, norms in run["errors"].items():
            self.assertLess(norms["LinfL2"], 1e-9, field)

    def assert_resumes(self, parameters):
        """On other ranks, from a checkpoint between two changes of the mesh."""
        parameters = parameters | {"Time/Slabs": None, "Time/Step": 0.125}
        (whole,) = self.runs(parameters, output="whole")
        self.runs(parameters, "--set", "Time/End=0.5", ranks=2)
        resumed = self.solve(parameters, "--resume", application=self.application, ranks=3)
        self.assertIn("resum", resumed.stdout.lower())
        for field, norms in whole["errors"].items():
            for norm, wanted in norms.items():
                got = resumed.runs[0]["errors"][field][norm]
                self.assertAlmostEqual(got / wanted, 1, delta=1e-7, msg=f"{field}.{norm}")

    def assert_refused(self, parameters, *phrases):
        self.assert_error(self.launch(parameters, application=self.application), 2, *phrases)


class FiniteVolumes(MethodTest):
    def test_nonlinear_orders_and_balance_on_changing_meshes(self):
        problem = exact(2, "exp(-t)*sin(2*x + y)") | {
            "Equation/Diffusion": "1 + u^2",
            "Equation/Reaction": "sin(u)",
            "Boundary/Dirichlet": "xmin: exact",
            "Boundary/Neumann": "ymin, ymax: exact",
            "Boundary/Robin": "xmax: exact",
            "Adaptivity/Cell sequence": "2, 3",
        }
        runs = self.runs(VOLUMES | SEQUENCE | STUDY | problem | scheme("dG", 3, 2), ranks=2)
        self.assert_orders(runs, {"u.L2L2": 4, "u.L2H1": 3})
        self.assertLess(max(run["balance_defect"] for run in runs), 1e-11)

    def test_every_transfer_keeps_cubics(self):
        problem = exact(1, "(1 + t^2)*(x^3 - x + 2)") | {"Boundary/Neumann": "all: exact"}
        for transfer in TRANSFERS:
            with self.subTest(transfer):
                kinds = {"Adaptivity/Transfer": transfer, "Space/Initial projection": transfer}
                self.assert_exact(VOLUMES | SEQUENCE | problem | kinds | scheme("cG", 2))

    def test_tricubics_with_an_empty_rank(self):
        problem = exact(3, "(1 + t)*(x^3*y^2 + z^3*x)") | {"Adaptivity/Cell sequence": "1, 2"}
        self.assert_exact(VOLUMES | SEQUENCE | problem | scheme("cG", 1), ranks=2)

    def test_mass_is_kept_on_a_periodic_changing_mesh(self):
        problem = {"Dimension": 2, "Boundary/Periodic": "x, y", "Equation/Diffusion": "0.01 + u^2"}
        problem["Equation/Initial value"] = "exp(-20*((x - 0.3)^2 + (y - 0.5)^2))"
        (run,) = self.runs(VOLUMES | SEQUENCE | problem | scheme("dG", 1), ranks=2)
        self.assertLess(run["mass_drift"], 1e-12)

    def test_balance_shows_a_sloppy_solve(self):
        problem = exact(1, "3*t*sin(pi*x)") | {"Equation/Reaction": "u^3", "Mesh/Cells": 4}
        (run,) = self.runs(VOLUMES | problem | scheme("dG", 1) | {"Solver/Tolerance": 1e-2})
        self.assertGreater(run["balance_defect"], 1e-8)

    def test_a_tolerance_is_met(self):
        control = {"Adaptivity/Mode": "estimator", "Adaptivity/Tolerance": 0.01, "Mesh/Cells": 8}
        (run,) = self.runs(VOLUMES | control | exact(1, "exp(-400*(x - 0.2 - 0.6*t)^2)"))
        self.assertLess(run["errors"]["u"]["L2H1"], 0.01)
        self.assertTrue(1 < run["effectivity"] < 2, run["effectivity"])
        self.assertGreater(run["mesh_changes"], 0)
        self.assertLess(run["balance_defect"], 1e-11)

    def test_negative_diffusion_stops_all_ranks(self):
        problem = {"Dimension": 1, "Mesh/Cells": 8, "Equation/Diffusion": "1 - 2*t*x"}
        result = self.launch(VOLUMES | problem | scheme("dG", 1), ranks=2)
        self.assert_error(result, 1, "diffusion is negative")

    def test_resume(self):
        self.assert_resumes(VOLUMES | SEQUENCE | exact(1, "sin(4*x + t)") | scheme("cG", 2))


class SplitParabolic(MethodTest):
    def test_orders_with_hanging_nodes_and_all_conditions(self):
        problem = exact(2, "cos(2*t)*sin(2*x + y)") | {
            "Mesh/Cells": 3,
            "Space/Degree": 1,
            "Equation/Diffusion": "1 + x*t",
            "Equation/Reaction": "2*u",
            "Boundary/Dirichlet": "xmin, ymax: exact",
            "Boundary/Neumann": "ymin: exact",
            "Boundary/Robin": "xmax: exact",
        }
        runs = self.runs(MIXED | MOVING | STUDY | problem | scheme("dG", 1), ranks=3)
        self.assert_orders(runs, {"u.L2L2": 2, "flux.L2L2": 2})

    def test_hundreds_of_transfers_cost_no_order(self):
        problem = exact(1, "cos(2*t)*sin(3*x)") | {"Space/Degree": 1, "Mesh/Refinements": 4}
        study = STUDY | {"Study/Levels": 2}
        runs = self.runs(MIXED | SEQUENCE | study | problem | scheme("cG", 1, 64))
        self.assert_orders(runs, {"u.L2L2": 2, "flux.L2L2": 2})

    def test_mass_is_kept_on_a_periodic_changing_mesh(self):
        problem = {"Mesh/Cells": 4, "Space/Degree": 1, "Equation/Initial value": "x*y < 0.1"}
        boundary = {"Boundary/Periodic": "x", "Boundary/Neumann": "rest: 0"}
        (run,) = self.runs(MIXED | MOVING | problem | boundary | scheme("dG", 1))
        self.assertLess(run["mass_drift"], 1e-12)

    def test_orders_on_a_disk(self):
        problem = exact(2, "cos(2*t)*sin(2*x + y)") | {"Mesh/Geometry": "ball", "Space/Degree": 2}
        runs = self.runs(MIXED | STUDY | problem | {"Mesh/Refinements": 1} | scheme("cG", 2))
        self.assert_orders(runs, {"u.L2L2": 3, "flux.L2L2": 3})

    def test_polynomials_in_3d_with_hanging_faces(self):
        problem = exact(3, "(1 + t)*(x*y*z + x - 2*z)") | {"Mesh/Cells": 2, "Space/Degree": 1}
        self.assert_exact(MIXED | MOVING | problem | scheme("cG", 1), ranks=2)

    def test_polynomials_with_hanging_faces_across_each_axis(self):
        problem = exact(3, "(1 + t)*(x*y*z + x*z^2 - 2*y)") | {"Mesh/Cells": 2, "Space/Degree": 2}
        corner = {"Adaptivity/Level": "if(x + y + z < 2*t, 1, 0)"}
        self.assert_exact(MIXED | MOVING | corner | problem | scheme("cG", 1, 2))

    def test_a_constant_flux_where_neighbours_are_rotated(self):
        for dimension, solution in [(2, "(1 + t)*(x - 2*y)"), (3, "(1 + t)*(x - 2*y + 3*z)")]:
            with self.subTest(dimension=dimension):
                file = harness.REPOSITORY / f"tests/data/meshes/scrambled-{dimension}d.ucd"
                mesh = {"Mesh/Geometry": "file", "Mesh/File": file, "Space/Degree": 1}
                problem = exact(dimension, solution) | {"Boundary/Neumann": "all: exact"}
                self.assert_exact(MIXED | MOVING | mesh | problem | scheme("cG", 1, 2), ranks=2)

    def test_polynomials_across_a_hanging_periodic_face(self):
        """The flux through that face varies along it, and the parabolas meet with one slope."""
        wave = "if(x < 0.5, x*(0.5 - x), (x - 0.5)*(x - 1))"
        problem = exact(2, f"(1 + t)*(1 + y^2)*{wave}") | {"Mesh/Cells": 4, "Space/Degree": 2}
        periodic = {"Boundary/Periodic": "x"}
        self.assert_exact(MIXED | MOVING | problem | periodic | scheme("dG", 1), ranks=3)

    def test_transfers_between_unrelated_boxes(self):
        problem = exact(2, "(1 + t)*(x^2*y^2 + x)") | {"Space/Degree": 2}
        for transfer in ["elliptic", "interpolation"]:
            with self.subTest(transfer):
                kind = {"Adaptivity/Transfer": transfer}
                self.assert_exact(MIXED | SEQUENCE | problem | kind | scheme("dG", 1))

    def test_jumps_in_the_data_are_seen(self):
        """Their symbolic derivatives are zero, yet u must end as the boundary's last value."""
        problem = exact(1, 2) | {
            "Mesh/Cells": 8,
            "Equation/Initial value": "x < 0.5",
            "Boundary/Dirichlet": "all: if(t < 0.3, 1, 2)",
            "Time/End": 4,
        }
        (run,) = self.runs(MIXED | problem | scheme("dG", 1, 40))
        self.assertLess(run["errors"]["u"]["finalL2"], 1e-9)

    def test_resume(self):
        problem = exact(2, "sin(4*x + y + t)") | {"Mesh/Cells": 3, "Space/Degree": 1}
        self.assert_resumes(MIXED | MOVING | problem | scheme("cG", 1))


class SplitPseudoHyperbolic(MethodTest):
    application = "pseudo-hyperbolic"

    def test_orders_on_unrelated_boxes(self):
        problem = exact(2, "cos(2*t)*sin(2*x + y)") | {
            "Space/Degree": 2,
            "Equation/Viscosity": 0.5,
            "Equation/Stiffness": 2,
            "Boundary/Dirichlet": "rest: exact",
            "Boundary/Neumann": "xmax: exact",
        }
        runs = self.runs(MIXED | SEQUENCE | STUDY | problem | scheme("cG", 2), ranks=2)
        self.assert_orders(runs, {"u.L2H1": 2, "flux.L2L2": 2, "p.L2L2": 2})

    def test_polynomials_in_3d_with_hanging_faces(self):
        problem = exact(3, "(1 + t^2)*(x*y*z + x^2)") | {"Mesh/Cells": 2, "Space/Degree": 2}
        self.assert_exact(MIXED | MOVING | problem | scheme("dG", 2, 2), ranks=2)

    def test_undamped_waves_keep_the_order_of_the_flux(self):
        problem = exact(2, "sin(x + 2*y + t)") | {"Equation/Viscosity": 0, "Equation/Damping": 0}
        meshes = SEQUENCE | {"Adaptivity/Cell sequence": "2, 3", "Space/Degree": 2}
        runs = self.runs(MIXED | meshes | STUDY | problem | scheme("cG", 2, 10))
        self.assert_orders(runs, {"u.L2H1": 2, "flux.L2L2": 2})

    def test_u_needs_an_anchor(self):
        self.assert_refused(MIXED | {"Boundary/Neumann": "all: 0"}, "Dirichlet", "galerkin")

    def test_resume(self):
        problem = exact(1, "sin(4*x + t)") | {"Space/Degree": 1}
        self.assert_resumes(MIXED | SEQUENCE | problem | scheme("cG", 2))


class H1Galerkin(MethodTest):
    application = "convection-diffusion"

    def test_nonlinear_orders_on_changing_meshes(self):
        problem = exact(1, "cos(2*t)*sin(3*x + 1)") | {
            "Space/Degree": 4,
            "Equation/Diffusion": "1 + x + u^2",
            "Equation/Reaction": "u^3",
            "Adaptivity/Transfer": "elliptic",
        }
        runs = self.runs(H1 | SEQUENCE | STUDY | problem | scheme("dG", 4, 6), ranks=2)
        self.assert_orders(runs, {"u.L2L2": 5, "u.L2H1": 4})

    def test_every_transfer_keeps_cubics(self):
        problem = exact(1, "(1 + t^2)*(x^3 - x + 2)") | {"Mesh/Cells": 3, "Space/Degree": 3}
        for transfer in TRANSFERS:
            with self.subTest(transfer):
                kinds = {"Adaptivity/Transfer": transfer, "Space/Initial projection": transfer}
                self.assert_exact(H1 | MOVING | problem | kinds | scheme("cG", 2))

    def test_the_default_tolerance_costs_no_accuracy(self):
        problem = exact(1, "cos(2*t)*sin(3*x + 1)") | {"Mesh/Cells": 8, "Space/Degree": 8}
        (run,) = self.runs(H1 | problem | scheme("dG", 6, 8) | {"Solver/Tolerance": None})
        self.assertLess(run["errors"]["u"]["finalL2"], 1e-11)

    def test_a_diffusion_with_jumps_is_refused(self):
        self.assert_refused(H1 | {"Equation/Diffusion": "if(x < 0.5, 1, 9)"}, "continuous")

    def test_resume(self):
        problem = exact(1, "sin(4*x + t)") | {"Adaptivity/Cell sequence": "2, 5, 3"}
        self.assert_resumes(H1 | SEQUENCE | problem | scheme("dG", 1))


class Published(harness.TestCase):
    def test_all_six_tables_are_met(self):
        command = [harness.REPOSITORY / "scripts" / "reproduce", "--only", "tables"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=harness.TIME_LIMIT)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        self.assertEqual(done.stdout.count("### "), 6)
