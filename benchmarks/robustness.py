"""Iteration counts under refinement, and what `auto` makes of hard problems."""

from __future__ import annotations

from functools import partial

from runner import REPOSITORY, Parameters, alternate, print_table, run

ROUGH = {"Equation/Source": "sign(sin(90*x*y + 30*x + 9*t))", "Space/Degree": 3}


def iterations(repeats: int) -> None:
    """Counts do not vary, so one run is enough."""
    study = ROUGH | {
        "Time/Slabs": 4,
        "Time/End": 0.2,
        "Solver/Type": "multigrid",
        "Adaptivity/Mode": "prescribed",
        "Adaptivity/Level": "if((x - 0.3 - t)^2 + (y - 0.45)^2 < 0.03, 2, 0)",
        "Study/Refine": "space",
        "Study/Levels": 4,
    }
    rows = []
    for application, dim, scheme, degrees in (
        ("parabolic", 2, "dG", (0, 2, 4)),
        ("parabolic", 2, "cG", (1, 4)),
        ("parabolic", 3, "dG", (2,)),
        ("wave", 2, "dG", (1, 2)),
        ("wave", 2, "cG", (1, 2)),
        ("fourth-order", 2, "dG", (1,)),
    ):
        for degree in degrees:
            case = study | {"Dimension": dim, "Time/Scheme": scheme, "Time/Degree": degree}
            case |= {"Mesh/Refinements": 7 - 2 * dim, "Adaptivity/Maximum level": 4 - dim}
            runs = run(case, application).runs
            counts = ", ".join(f"{each['mean_linear_iterations']:.1f}" for each in runs)
            name = f"{application}, {dim}D, {scheme}({degree})"
            rows.append([name, runs[-1]["max_space_dofs"], counts])
    print_table(["problem", "unknowns, finest", "iterations on four meshes"], rows)


def choice(repeats: int) -> None:
    plate = REPOSITORY / "tests" / "data" / "meshes" / "plate-triangles.msh"
    square = {"Mesh/Refinements": 5}
    problems: dict[str, tuple[str, Parameters]] = {
        "rough source": ("parabolic", square),
        "jump of 1e4 inside cells": (
            "parabolic",
            square | {"Equation/Diffusion": "if((x - 0.5)^2 + (y - 0.5)^2 < 0.1, 1e4, 1)"},
        ),
        "cells stretched 64 : 1": ("parabolic", {"Mesh/Cells": "1, 64", "Mesh/Refinements": 2}),
        "split triangles": (
            "parabolic",
            {"Mesh/Geometry": "file", "Mesh/File": plate, "Mesh/Refinements": 2},
        ),
        "diffusion 1e-6, SUPG": (
            "convection-diffusion",
            square
            | {"Space/Method": "supg", "Equation/Diffusion": 1e-6, "Equation/Velocity": "1; x"},
        ),
    }
    rows = []
    for name, (application, values) in problems.items():
        case = ROUGH | {"Time/Slabs": 10, "Time/End": 0.5} | dict(values)
        row: list[object] = [name]
        for kind in ("auto", "multigrid", "amg", "direct"):
            try:
                solve = partial(run, case | {"Solver/Type": kind}, application)
                last = alternate([solve], repeats)[0].last
            except RuntimeError:
                row.append("fails")
                continue
            chosen = f" `{last['solver']}`" if kind == "auto" else ""
            row.append(f"{last['seconds']:.2f} ({last['mean_linear_iterations']:.0f}){chosen}")
        rows.append(row)
    print_table(["problem: s (iterations)", "`auto`", "`multigrid`", "`amg`", "`direct`"], rows)
