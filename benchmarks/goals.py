"""Dual-weighted residuals: how sharp the estimate is, what it costs, and what it saves."""

from __future__ import annotations

import random
import statistics
from functools import partial

from runner import Outcome, Parameters, alternate, print_table, run

APPLICATIONS = ["parabolic", "convection-diffusion", "sobolev", "wave", "sine-gordon"]
QUANTITIES = ["integral(exp(x)*u)", "integral(u^2)", "integral(u_x^2)", "value(u, 0.37, 0.61)"]
QUANTITIES += ["flux(u, xmax)"]
N_PROBLEMS = 48

# The goal sees the first of three peaks.
PEAKS: Parameters = {
    "Mesh/Refinements": 4,
    "Equation/Diffusion": 0.01,
    "Equation/Exact solution": "exp(-200*((x - 0.25 - t/2)^2 + (y - 0.8)^2))"
    " + exp(-2000*((x - 0.75 + t/2)^2 + (y - 0.15)^2))"
    " + exp(-2000*((x - 0.1)^2 + (y - 0.2 - t/4)^2))",
    "Output/Quantities": "J: integral(u*exp(-100*((x - 0.7)^2 + (y - 0.8)^2)))",
}


def solve(values: Parameters) -> Outcome:
    return run(values, ranks=1)


def seconds(outcome: Outcome) -> float:
    """Without the norms of the error, which only an exact solution brings."""
    return float(outcome.last["seconds"] - outcome.last["timings"].get("errors", 0))


def random_problem(seed: int) -> tuple[str, Parameters]:
    pick = random.Random(seed)
    a, b, c = (round(pick.uniform(0.5, 2), 2) for _ in range(3))
    values: dict[str, object] = {
        "Equation/Exact solution": f"exp({a}*x - t)*sin({b}*y + {c}*t + 0.3)",
        "Mesh/Cells": pick.choice([4, 6]),
        "Mesh/Simplices": pick.choice(["false", "false", "true"]),
        "Space/Degree": pick.choice([1, 2]),
        "Time/Scheme": pick.choice(["cG", "dG"]),
        "Time/Degree": pick.choice([1, 2]),
        "Time/Slabs": pick.choice([4, 8]),
        "Output/Quantities": f"J: {pick.choice(QUANTITIES)}",
        "Adaptivity/Goal": f"J.{pick.choice(['final', 'integral'])}",
        "Study/Refine": "both",
        "Study/Levels": 2,
    }
    if pick.random() < 0.3:
        values |= {"Adaptivity/Mode": "prescribed", "Adaptivity/Level": "abs(x - t) < 0.25"}
    return pick.choice(APPLICATIONS), values


def survey() -> None:
    """An error counts as cancelling if it is below half the sum of its parts' sizes."""
    by_level: list[list[float]] = [[], []]
    for seed in range(N_PROBLEMS):
        application, problem = random_problem(seed)
        for values, result in zip(by_level, run(problem, application, ranks=1).runs):
            goal = result["goal"]
            parts = sum(abs(goal[f"estimate_{part}"]) for part in ("space", "time", "transfer"))
            if abs(goal["estimate"]) > parts / 2:
                values.append(goal["effectivity"])
    rows = []
    for name, values in zip(("4 or 6", "8 or 12"), by_level):
        sharp = sum(0.8 <= value <= 1.25 for value in values)
        miss = statistics.median(abs(value - 1) for value in values)
        rows.append([name, len(values), sharp, min(values), max(values), miss])
    headings = ["cells an axis", "problems", "within 0.8 to 1.25", "least", "largest"]
    print_table([*headings, "median distance from 1"], rows)


def cost(repeats: int) -> None:
    rows = []
    cases: dict[str, Parameters] = {
        "2D, Q1": {"Space/Degree": 1, "Mesh/Refinements": 7},
        "2D, Q2": {"Mesh/Refinements": 6},
        "2D, Q4": {"Space/Degree": 4, "Mesh/Refinements": 5},
        "3D, Q2": {"Dimension": 3, "Mesh/Refinements": 4},
        "2D, P2": {"Mesh/Simplices": "true", "Mesh/Refinements": 5},
        "2D, Q2, `u_x^2`": {"Mesh/Refinements": 6, "Output/Quantities": "J: integral(u_x^2)"},
    }
    for name, case in cases.items():
        values: dict[str, object] = {"Equation/Source": "1 + x*t"}
        values |= {"Output/Quantities": "J: integral(u^2)"}
        values |= case
        with_goal = values | {"Adaptivity/Goal": "J.final"}
        plain, full = alternate([partial(solve, values), partial(solve, with_goal)], repeats)
        rows.append([name, seconds(plain), seconds(full) / seconds(plain) - 1])
    print_table(["dG(1)", "forward, s", "the estimate, in forward runs"], rows)


def savings() -> None:
    goal = {"Adaptivity/Mode": "goal", "Adaptivity/Goal": "J.final", "Adaptivity/Tolerance": 1e-7}
    outcomes = {"`goal`, 1e-7": solve({**PEAKS, **goal})}
    figures = outcomes["`goal`, 1e-7"].last["goal"]
    for tolerance in (5e-2, 1.5e-2):
        control = {"Adaptivity/Mode": "estimator", "Adaptivity/Tolerance": tolerance}
        outcomes[f"`estimator`, {tolerance}"] = solve({**PEAKS, **control})
    for cells, slabs in ((64, 80), (96, 80), (96, 112)):
        uniform = {"Mesh/Refinements": 0, "Mesh/Cells": cells, "Time/Slabs": slabs}
        outcomes[f"uniform, {cells}² cells, {slabs} slabs"] = solve({**PEAKS, **uniform})
    rows = []
    for name, outcome in outcomes.items():
        error = figures["value"] + figures["error"] - outcome.last["quantities"]["J"]["final"]
        rows.append([name, abs(error), outcome.last["space_time_dofs"], seconds(outcome)])
    print_table(["run", "error in the goal", "space-time unknowns", "s"], rows)


def goals(repeats: int) -> None:
    survey()
    cost(repeats)
    savings()
