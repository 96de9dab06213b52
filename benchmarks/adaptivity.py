#!/usr/bin/python3
"""Error control against the cheapest uniform run of the same degrees and the same true error."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import runner

EXAMPLES = runner.REPOSITORY / "parameter_files"
PEAK = EXAMPLES / "parabolic" / "moving-peak.prm"
CORNER = EXAMPLES / "parabolic" / "l-shape-corner.prm"

ADAPTING = ("estimate", "mesh", "transfer")
SOLVING = ("setup", "preconditioner", "source", "solve")


def error_of(run: Any) -> float:
    return float(run["errors"]["u"]["L2H1"])


def seconds_in(run: Any, phases: tuple[str, ...]) -> float:
    return float(sum(run["timings"].get(phase, 0) for phase in phases))


def uniform_peak(cells: int, slabs: int, end: float = 1) -> runner.Outcome:
    """`cells` is a multiple of 8."""
    return runner.run(
        {
            "Adaptivity/Mode": "off",
            "Mesh/Cells": cells // 8,
            "Time/Step": 1 / slabs,
            "Time/End": end,
        },
        file=PEAK,
    )


def cheapest_uniform_peak(error: float) -> tuple[int, int]:
    """Cells an axis, and slabs.

    With Q2 and dG(2), error² = (a/cells²)² + (b/slabs³)². The unknowns, cells² · slabs, are fewest
    if space has 3/4 of it. The peak's speed is constant, so short runs give a and b.
    """
    end = 0.05
    many, few = (error_of(uniform_peak(192, slabs, end).last) ** 2 / end for slabs in (200, 60))
    b_squared = (few - many) / (60.0**-6 - 200.0**-6)
    a_squared = (many - b_squared * 200.0**-6) * 192.0**4
    cells = 8 * round((a_squared / (0.75 * error**2)) ** (1 / 4) / 8)
    return cells, round((b_squared / (error**2 - a_squared / cells**4)) ** (1 / 6))


def moving_peak(repeats: int) -> None:
    def adaptive() -> runner.Outcome:
        return runner.run({}, file=PEAK)

    cells, slabs = cheapest_uniform_peak(error_of(adaptive().last))
    contestants: list[Callable[[], runner.Outcome]] = [adaptive, lambda: uniform_peak(cells, slabs)]
    runs = [outcome.last for outcome in runner.alternate(contestants, repeats)]
    # Measuring the error against the exact solution is no part of either method.
    seconds = [run["seconds"] - run["timings"]["errors"] for run in runs]
    unknowns = [run["space_time_dofs"] for run in runs]
    runner.print_table(
        ["moving peak", "error", "slabs", "space-time unknowns", "seconds"],
        [
            *(
                [name, error_of(run), run["slabs"], count, time]
                for name, run, count, time in zip(
                    ["tolerance 0.01", f"uniform, {cells}² cells"], runs, unknowns, seconds
                )
            ),
            ["ratio", "", "", unknowns[1] / unknowns[0], seconds[1] / seconds[0]],
        ],
    )


def corner() -> None:
    # The time degree is so high that the mesh alone makes the error.
    base = {"Time/Degree": 3, "Time/End": 0.2, "Time/Step": 0.05, "Study/Levels": 5}
    adaptive = runner.run(base | {"Adaptivity/Tolerance": 0.02}, file=CORNER)
    uniform = runner.run(
        base | {"Adaptivity/Mode": "off", "Study/Refine": "space", "Mesh/Refinements": 2},
        file=CORNER,
    )
    rows = []
    for name, runs in (("adaptive", adaptive.runs), ("uniform", uniform.runs)):
        sizes = [run["space_time_dofs"] / (4 * run["slabs"]) for run in runs]
        errors = [error_of(run) for run in runs]
        rate = math.log(errors[1] / errors[-1]) / math.log(sizes[-1] / sizes[1])
        rows.append([name, round(sizes[1]), errors[1], round(sizes[-1]), errors[-1], rate])
    runner.print_table(["L-shape, Q2", "unknowns", "error", "unknowns", "error", "rate"], rows)


def overhead() -> None:
    rows = []
    for application, name in [
        ("parabolic", "moving-peak"),
        ("parabolic", "l-shape-corner"),
        ("parabolic", "moving-source-3d"),
        ("wave", "adaptive-pulse"),
        ("sine-gordon", "adaptive-kink"),
    ]:
        run = runner.run({}, application, file=EXAMPLES / application / f"{name}.prm").last
        adapting, solving = seconds_in(run, ADAPTING), seconds_in(run, SOLVING)
        rows.append([name, run["slabs"], run["rejected_slabs"], run["mesh_changes"], adapting,
                     solving, adapting / solving])
    runner.print_table(
        ["example", "slabs", "rejected", "mesh changes", "adapting, s", "solving, s", "ratio"], rows
    )


def main(repeats: int = 1) -> None:
    moving_peak(repeats)
    corner()
    overhead()


if __name__ == "__main__":
    main()
