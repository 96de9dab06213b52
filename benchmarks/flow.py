"""Schäfer and Turek's benchmark 2D-3 with slabfem-navier-stokes, from coarse to converged."""

from __future__ import annotations

import os

import runner

CYLINDER = runner.REPOSITORY / "parameter_files" / "navier-stokes" / "cylinder-2d-3.prm"
# John, Int. J. Numer. Meth. Fluids 44, 2004: a quantity, its figure, and the value.
REFERENCE = [("drag", "max", 2.95092), ("lift", "max", 0.47795), ("drop", "final", -0.1116)]
# Refinements, the velocity's degree, the degree in time, and slabs. The third is the example's own.
DISCRETIZATIONS = [(0, 3, 2, 64), (0, 4, 3, 100), (1, 4, 3, 80), (1, 5, 3, 100)]


def processor_seconds() -> float:
    """Of the programs that have ended."""
    return os.times().children_user + os.times().children_system


def flow(repeats: int) -> None:
    """Single runs, as the last takes minutes."""
    rows = []
    for refinements, degree, time_degree, slabs in DISCRETIZATIONS:
        values = {"Mesh/Refinements": refinements, "Space/Degree": degree,
                  "Time/Degree": time_degree, "Time/Slabs": slabs}
        before = processor_seconds()
        run = runner.run(values, "navier-stokes", ranks=1, file=CYLINDER).last
        row = [f"Q{degree}–Q{degree - 1}, {run['max_cells']} cells", f"dG({time_degree}), {slabs}"]
        for name, figure, reference in REFERENCE:
            value = run["quantities"][name][figure]
            row.append(f"{value:.5f} ({value / reference - 1:+.2%})")
        rows.append([*row, processor_seconds() - before])
    rows.append(["John (2004)", "", *(str(reference) for *_, reference in REFERENCE), ""])
    runner.print_table(
        ["space", "slabs", "largest drag", "largest lift", "final pressure difference", "s"], rows)
