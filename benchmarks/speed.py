"""Wall time against peers, against the assembled path and against deal.II's own operator."""

from __future__ import annotations

import shlex
import tempfile
from collections.abc import Mapping
from functools import partial

from runner import BINARIES, REPOSITORY, Outcome, Parameters, alternate, print_table, run, timed

PEER_CASES = ("spirk-2d", "spirk-3d", "idealii-cone")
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


def peer(command: str) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        return timed(shlex.split(command), folder)


def peers(commands: Mapping[str, str], repeats: int) -> None:
    rows = []
    for name in PEER_CASES:
        file = CASES / f"{name}.prm"
        contestants = [partial(run, {}, file=file), partial(run, {"Solver/Type": "amg"}, file=file)]
        if name in commands:
            contestants.append(partial(peer, commands[name]))
        ours, amg, *others = alternate(contestants, repeats)
        error = ours.last["errors"]["u"]["finalL2" if name.startswith("spirk") else "L2L2"]
        theirs: list[object] = ["", ""]
        if others:
            theirs = [others[0].seconds, others[0].seconds / ours.seconds]
        seconds = [ours.seconds, ours.last["seconds"], amg.seconds]
        rows.append([name, f"{error:.4e}", *seconds, *theirs])
    headings = ["case", "error", "slabfem, s", "without start-up", "`amg`", "peer", "ratio"]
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


def operator(repeats: int) -> None:
    """The program takes its own medians."""
    rows = []
    for line in timed([str(BINARIES / "benchmark-operator")], ".").stdout.splitlines():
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
