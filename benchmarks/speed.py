"""Wall time against peers, against the assembled path and against deal.II's own operator."""

from __future__ import annotations

import shlex
import tempfile
from collections.abc import Mapping
from functools import partial

from runner import BINARIES, REPOSITORY, Outcome, Parameters, alternate, print_table, run, timed

PEER_CASES = ("spirk-2d", "spirk-3d", "idealii-cone")
PEER_MESHES = (
    ("spirk-2d", 7),
    ("spirk-2d", 8),
    ("spirk-3d", 4),
    ("spirk-3d", 5),
    ("idealii-cone", 5),
)
CASES = REPOSITORY / "tests" / "data" / "cases" / "speed"


def moving_mesh(dim: int, refinements: int) -> Parameters:
    """Q3 and dG(2), with two more levels round a peak that moves a few cells each slab."""
    distance = " + ".join(["(x - 0.3 - 0.4*t)^2", "(y - 0.45)^2", "(z - 0.45)^2"][:dim])
    return {
        "Dimension": dim,
        "Mesh/Refinements": refinements,
        "Equation/Source": f"exp(-100*({distance}))",
        "Space/Degree": 3,
        "Time/Degree": 2,
        "Time/Slabs": 10,
        "Adaptivity/Mode": "prescribed",
        "Adaptivity/Level": f"if({distance} < 0.04, 2, 0)",
    }


def peer(command: str, refinements: int) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        return timed(shlex.split(command.replace("{refinements}", str(refinements))), folder)


def peers(commands: Mapping[str, str], repeats: int) -> None:
    """dealii-spirk's cases have one mode in space, which a moving source takes away."""
    rows = []
    for name, refinements in PEER_MESHES:
        file = CASES / f"{name}.prm"
        case = {"Mesh/Refinements": refinements}
        is_spirk = name.startswith("spirk")
        contestants = {"ours": partial(run, case, file=file)}
        if is_spirk:
            moving = {"Equation/Source": "exp(-100*((x - 0.2 - 0.6*t)^2 + (y - 0.5)^2))"}
            contestants["moving"] = partial(run, case | moving, file=file)
        if name in commands:
            contestants["peer"] = partial(peer, commands[name], refinements)
        outcomes = dict(zip(contestants, alternate(list(contestants.values()), repeats)))
        ours = outcomes["ours"]
        error = ours.last["errors"]["u"]["finalL2" if is_spirk else "L2L2"]
        row = [name, ours.last["max_space_dofs"], f"{error:.4e}", ours.seconds]
        row += [outcomes[k].seconds if k in outcomes else "" for k in ("moving", "peer")]
        rows.append([*row, outcomes["peer"].seconds / ours.seconds if name in commands else ""])
    headings = ["case", "unknowns", "error", "slabfem, s", "with a moving source", "peer", "ratio"]
    print_table(headings, rows)


def assembled(repeats: int) -> None:
    rows = []
    for dim, refinements in ((2, 6), (3, 3)):
        case = dict(moving_mesh(dim, refinements))
        free, amg = alternate(
            [partial(run, case | {"Solver/Type": kind}) for kind in ("multigrid", "amg")], repeats
        )
        sizes = [free.last["max_space_dofs"], free.last["mesh_changes"]]
        rows.append([dim, *sizes, free.seconds, amg.seconds, amg.seconds / free.seconds])
    print_table(["dimension", "unknowns", "mesh changes", "`multigrid`, s", "`amg`", "ratio"], rows)


def operator(commands: Mapping[str, str], repeats: int) -> None:
    """The program takes its own medians."""
    program = commands.get("operator", str(BINARIES / "benchmark-operator"))
    rows = []
    for line in timed([program], ".").stdout.splitlines():
        dim, degree, unknowns, ours, theirs, traffic, bandwidth = map(float, line.split())
        share = f"{traffic / bandwidth:.0%} of {bandwidth:.0f} GB/s"
        name = f"{dim:.0f}D Q{degree:.0f}"
        rows.append([name, int(unknowns), ours, theirs, theirs / ours, share])
    print_table(["case", "unknowns", "slabfem, ns", "MatrixFree", "ratio", "bandwidth"], rows)


def nonlinear(repeats: int) -> None:
    common = {"Mesh/Refinements": 7, "Space/Degree": 3, "Time/Degree": 2, "Time/Slabs": 20}
    ring = "(0.3 - sqrt((x - 0.5)^2 + (y - 0.5)^2))"
    soliton = {"Time/Scheme": "cG", "Time/End": 0.2, "Equation/Damping": 0}
    soliton |= {"Equation/Initial value": f"4*atan(exp(20*{ring}))"}
    interface = {"Time/End": 0.01, "Equation/Initial value": f"tanh(20*{ring})"}
    rows = []
    for name, application, case, term, value in (
        ("sine-Gordon", "sine-gordon", soliton, "Equation/Coupling", "400"),
        ("Allen-Cahn", "parabolic", interface, "Equation/Reaction", "800*(u^3 - u)"),
    ):
        values = common | case | {"Boundary/Neumann": "all: 0"}
        full, linear = alternate(
            [partial(run, values | {term: each}, application) for each in (value, "0")], repeats
        )
        seconds = [full.last["seconds"], linear.last["seconds"]]
        rows.append([name, *seconds, full.seconds / linear.seconds, seconds[0] / seconds[1]])
    headings = ["problem", "nonlinear, s", "linear", "ratio, whole process", "without start-up"]
    print_table(headings, rows)


def expressions(repeats: int) -> None:
    rows = []
    for name in PEER_CASES:
        (outcome,) = alternate([partial(run, {}, file=CASES / f"{name}.prm")], repeats)
        seconds = [outcome.last["timings"].get(phase, 0.0) for phase in ("source", "errors")]
        shares = [part / outcome.last["seconds"] for part in seconds]
        rows.append([name, *(f"{s:.0%}" for s in (*shares, sum(seconds) / outcome.seconds))])
    print_table(["case", "source", "error norms", "both, of the whole process"], rows)
