"""The guess from the last slabs' span spares iterations, and leaves the answer as it is."""

import harness

BASE = {
    "Dimension": 2,
    "Mesh/Refinements": 4,
    "Space/Degree": 3,
    "Time/Degree": 2,
    "Time/Slabs": 20,
    "Output/Frames": 0,
    "Output/Probes": "0.3, 0.6",
}
MODES = {"Equation/Exact solution": "cos(3*t)*exp(x)*sin(2*y) + t^2*x*cos(5*y)"}


class FirstGuess(harness.TestCase):
    def iterations(self, case, **how):
        """Of each slab, after a comparison with the direct solver, which takes no such guess."""
        direct = self.solve(BASE | case | {"Solver/Type": "direct"}, "--overwrite", **how)
        expected = direct.column("probes.csv", "u_1")
        result = self.solve(BASE | case, "--overwrite", **how)
        for found, value in zip(result.column("probes.csv", "u_1"), expected, strict=True):
            self.assertAlmostEqual(found, value, delta=1e-8 * max(map(abs, expected)))
        return result.column("slabs.csv", "iterations")

    def test_a_few_modes_in_space_are_learnt(self):
        robin = {"Boundary/Robin": "all: exact", "Boundary/Robin coefficient": 5}
        for name, case, how in (
            ("Dirichlet data", {}, {"ranks": 3}),
            ("cG", {"Time/Scheme": "cG"}, {}),
            ("Robin data, varying diffusion", robin | {"Equation/Diffusion": "1 + x*y"}, {}),
            ("Sobolev", {"Time/Degree": 1}, {"application": "sobolev"}),
        ):
            with self.subTest(name):
                counts = self.iterations(MODES | case, **how)
                self.assertLessEqual(sum(counts[-4:]), 2 * counts[0], counts)

    def test_data_that_move_or_switch_take_no_more_iterations_than_the_first_slab(self):
        for source in ("exp(-200*((x - t)^2 + (y - 0.5)^2))", "(t < 0.5)*(x < 0.4) + (t > 0.7)*y"):
            with self.subTest(source):
                counts = self.iterations({"Equation/Source": source})
                self.assertLessEqual(max(counts), counts[0] + 1, counts)
