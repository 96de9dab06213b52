"""Problems in which a small residual says little about the error, and round-off looms large."""

import unittest

import harness

BASE = {"Dimension": 2, "Mesh/Refinements": 4, "Output/Frames": 0}
INSULATED = BASE | {"Boundary/Neumann": "all: 0"}


class BadScaling(harness.TestCase):
    def last_probe(self, parameters, **how):
        return self.solve(parameters, "--overwrite", **how).column("probes.csv", "u_1")[-1]

    def test_an_insulated_micrometre_warms_at_the_mean_of_its_source(self):
        case = INSULATED | {
            "Mesh/Upper corner": 1e-6,
            "Equation/Diffusion": 1e-4,
            "Equation/Source": "2*x/1e-6",
            "Time/End": 100,
            "Output/Probes": "0.5e-6, 0.5e-6",
        }
        for solver, ranks in (("auto", 1), ("multigrid", 3), ("amg", 2), ("direct", 1)):
            with self.subTest(solver):
                found = self.last_probe(case | {"Solver/Type": solver}, ranks=ranks)
                self.assertAlmostEqual(found, 100, delta=1e-5)

    def test_a_free_stiff_block_moves_as_a_whole(self):
        found = self.last_probe(INSULATED | {
            "Mesh/Upper corner": 0.01,
            "Equation/Stiffness": 2.5e7,
            "Equation/Source": "2*x/0.01",
            "Output/Probes": "0.005, 0.005",
        }, application="wave")
        self.assertAlmostEqual(found, 0.5, delta=1e-8)

    def test_a_stiff_inclusion_keeps_the_balance_of_heat(self):
        result = self.solve(INSULATED | {
            "Equation/Diffusion": "if(abs(x - 0.5) < 0.25 && abs(y - 0.5) < 0.25, 1e10, 1)",
            "Equation/Source": "2*x",
        })
        self.assertAlmostEqual(result.column("slabs.csv", "mass")[-1], 1, delta=1e-6)

    def test_a_huge_robin_coefficient_acts_as_a_dirichlet_condition(self):
        case = BASE | {
            "Equation/Initial value": "1 + sin(pi*x)*sin(pi*y)",
            "Time/End": 0.1,
            "Output/Probes": "0.5, 0.5",
        }
        for reaction in ("0", "u^3"):
            case["Equation/Reaction"] = reaction
            expected = self.last_probe(case | {"Boundary/Dirichlet": "all: 1 + t"})
            for coefficient, solver in ((1e12, "multigrid"), (1e20, "auto"), (1e20, "direct")):
                with self.subTest(reaction=reaction, coefficient=coefficient, solver=solver):
                    found = self.last_probe(case | {
                        "Boundary/Robin": f"all: {coefficient}*(1 + t)",
                        "Boundary/Robin coefficient": coefficient,
                        "Solver/Type": solver,
                    })
                    self.assertAlmostEqual(found, expected, delta=1e-6)

    def test_newton_does_not_take_round_off_for_divergence(self):
        found = self.last_probe(INSULATED | {
            "Dimension": 1,
            "Equation/Diffusion": 1e9,
            "Equation/Initial value": 1,
            "Equation/Reaction": "u^2",
            "Output/Probes": 0.5,
        })
        self.assertAlmostEqual(found, 1 / (1 + 1), delta=1e-4)

    def test_thin_cells_with_hanging_nodes_along_their_long_sides(self):
        case = BASE | {
            "Mesh/Upper corner": "100, 1",
            "Adaptivity/Mode": "prescribed",
            "Adaptivity/Level": "if(y < 0.2, 2, 0)",
            "Equation/Source": 1,
            "Boundary/Neumann": "ymin, ymax: 0",
            "Boundary/Dirichlet": "rest: 0",
            "Time/End": 1e5,
            "Solver/Type": "multigrid",
            "Output/Probes": "50, 0.5",
        }
        self.assertAlmostEqual(self.last_probe(case, ranks=2), 50 * 50 / 2, delta=1e-3)


if __name__ == "__main__":
    unittest.main()
