"""How time, memory and communication grow with unknowns, slabs, coarse cells and ranks."""

from __future__ import annotations

import itertools
import random
import tempfile
from functools import partial
from pathlib import Path

from runner import BINARIES, Outcome, Parameters, alternate, print_table, run, timed

COUNTED = ["env", f"LD_PRELOAD={BINARIES.resolve() / 'libbenchmark-counter.so'}"]
HEAT = {"Space/Degree": 3, "Time/Degree": 2, "Equation/Source": "exp(-30*(x - t)^2)*sin(9*y + t)"}


def counts(outcome: Outcome) -> list[list[int]]:
    """Of each rank: collective calls, the most bytes that one received, and the peak memory."""
    lines = [line.split() for line in outcome.stdout.splitlines() if line.startswith("counted ")]
    return [[int(word) for word in line[1:]] for line in lines]


def memory(outcome: Outcome) -> int:
    return sum(rank[2] for rank in counts(outcome))


def idle_memory(ranks: int = 2) -> int:
    """What the libraries take before there is a problem."""
    return memory(run({"Time/Slabs": 1}, ranks=ranks, wrapper=COUNTED))


def growth(repeats: int) -> None:
    square = HEAT | {"Mesh/Refinements": 3, "Mesh/Cells": 12}
    kernel = square | {"Mesh/Cells": 4, "Equation/Kernel": "s^(-0.5)", "Time/Slabs": 100}
    comparisons: list[tuple[str, str, Parameters, Parameters]] = [
        ("10 times the unknowns", "parabolic", square, {"Mesh/Cells": 38}),
        ("10 times the slabs", "parabolic", square, {"Time/Slabs": 100}),
        ("kernel s^-½, 100 and 1,000 slabs", "integro-differential", kernel, {"Time/Slabs": 1000}),
    ]
    idle = idle_memory()
    rows = []
    for name, application, case, change in comparisons:
        cases = [case, dict(case) | dict(change)]
        pair = alternate([partial(run, c, application, wrapper=COUNTED) for c in cases], repeats)
        small, large = (outcome.last["seconds"] for outcome in pair)
        megabytes = " to ".join(f"{(memory(outcome) - idle) / 1e6:.0f}" for outcome in pair)
        whole = pair[1].seconds / pair[0].seconds
        rows.append([name, small, large, whole, large / small, megabytes])
    headings = ["change", "before, s", "after", "ratio, whole process", "without start-up", "MB"]
    print_table(headings, rows)
    mesh_growth(repeats)


def write_simplices(file: Path, dim: int, n: int) -> int:
    """A Gmsh file of a cube with n cells an axis, each cut by Kuhn's rule into dim! simplices.

    They are listed in random order, which is harder than a mesher's. Returns their number.
    """
    strides = [(n + 1) ** axis for axis in range(dim)]
    simplices = [
        list(itertools.accumulate(path, initial=1 + sum(i * s for i, s in zip(cell, strides))))
        for cell in itertools.product(range(n), repeat=dim)
        for path in itertools.permutations(strides)
    ]
    random.Random(1).shuffle(simplices)
    with open(file, "w") as text:
        text.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{(n + 1) ** dim}\n")
        for node in range((n + 1) ** dim):
            point = [node // stride % (n + 1) / n for stride in strides] + [0] * (3 - dim)
            print(node + 1, *point, file=text)
        text.write(f"$EndNodes\n$Elements\n{len(simplices)}\n")
        for number, nodes in enumerate(simplices, 1):
            print(number, 2 if dim == 2 else 4, 0, *nodes, file=text)
        text.write("$EndElements\n")
    return len(simplices)


def mesh_growth(repeats: int) -> None:
    """The set-up of mesh files alone, by --check on one rank, less that of a single cell."""

    def check(folder: str, dim: int, n: int) -> Outcome:
        command = ["mpirun", "-n", "1", *COUNTED, str(BINARIES.resolve() / "slabfem-parabolic")]
        command += ["empty.prm", "--check"]
        for setting in (f"Dimension={dim}", "Mesh/Geometry=file", f"Mesh/File={n}.msh"):
            command += ["--set", setting]
        return timed([*command, "--set", "Space/Degree=1"], folder)

    rows = []
    for name, dim, sizes in (("triangles", 2, (1, 216, 683)), ("tetrahedra", 3, (1, 18, 39))):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "empty.prm").touch()
            cells = [write_simplices(Path(folder, f"{n}.msh"), dim, n) for n in sizes]
            idle, *pair = alternate([partial(check, folder, dim, n) for n in sizes], repeats)
        small, large = (outcome.seconds - idle.seconds for outcome in pair)
        per_tree = (memory(pair[1]) - memory(idle)) // ((dim + 1) * cells[2])
        rows.append([f"{cells[1]:,} to {cells[2]:,} {name}", small, large, large / small, per_tree])
    print_table(["mesh file", "before, s", "after", "ratio", "peak bytes a coarse cell"], rows)


def set_up(repeats: int) -> None:
    """Of the mesh and the space, against one slab's solve with its preconditioner."""
    case = {"Dimension": 3, "Space/Degree": 1, "Equation/Source": 1, "Time/End": 0.1}
    rows = []
    for cells, refinements in ((64, 0), (32, 1), (1, 6)):
        mesh = {"Mesh/Cells": cells, "Mesh/Refinements": refinements, "Time/Slabs": 1}
        timings = alternate([partial(run, case | mesh)], repeats)[0].last["timings"]
        before = timings["mesh"] + timings["setup"]
        solve = timings["solve"] + timings["preconditioner"]
        rows.append([f"{cells}³", refinements, before, solve, before / solve])
    print_table(["coarse cells", "refinements", "set-up, s", "solve", "ratio"], rows)


def footprint(repeats: int) -> None:
    case = HEAT | {"Dimension": 3, "Mesh/Cells": 7, "Mesh/Refinements": 3, "Time/Slabs": 3}
    outcome = run(case, wrapper=COUNTED)
    unknowns = outcome.last["max_space_dofs"]
    row = [unknowns, memory(outcome) / 1e9, memory(outcome) / (3 * unknowns)]
    print_table(["spatial unknowns", "GB on both ranks", "bytes a space-time unknown"], [row])


def ranks(repeats: int) -> None:
    rows = []
    for dim, refinements in ((2, 8), (3, 5)):
        case = HEAT | {"Dimension": dim, "Mesh/Refinements": refinements}
        one, two = alternate([partial(run, case, ranks=n) for n in (1, 2)], repeats)
        size = one.last["max_space_dofs"]
        rows.append([dim, size, one.seconds, two.seconds, one.seconds / two.seconds])
    print_table(["dimension", "unknowns", "one rank, s", "two", "ratio"], rows)


def many_ranks(repeats: int) -> None:
    """The same work for each rank, on a mesh that changes every slab."""
    rows = []
    for n_ranks, refinements in ((1, 5), (4, 6), (16, 7)):
        case = HEAT | {"Mesh/Refinements": refinements, "Time/Step": 0.125}
        case |= {"Adaptivity/Mode": "prescribed", "Adaptivity/Level": "abs(x - t - 0.1) < 0.25"}
        short, long = (
            run(case | {"Time/End": end}, ranks=n_ranks, wrapper=COUNTED) for end in (0.25, 0.5)
        )
        calls = (counts(long)[0][0] - counts(short)[0][0]) // 2
        largest = max(rank[1] for rank in counts(long))
        peak = max(rank[2] for rank in counts(long)) - idle_memory(n_ranks) / n_ranks
        sizes = [n_ranks, long.last["max_space_dofs"], long.last["mean_linear_iterations"]]
        rows.append([*sizes, peak / 1e6, calls if n_ranks > 1 else "", largest])
    headings = ["ranks", "unknowns", "iterations", "MB a rank", "collectives a slab"]
    print_table([*headings, "largest collective, bytes"], rows)
