"""Launches applications for the benchmarks, and compares them in alternating runs."""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parents[1]
BINARIES = Path(os.environ.get("SLABFEM_BIN", REPOSITORY / "build" / "bin"))

# Benchmarks run in containers as root, and count on more ranks than there are cores.
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
}

Parameters = Mapping[str, object]


@dataclass
class Outcome:
    """`seconds` is the whole process; `runs` is the list of summary.json."""

    seconds: float
    runs: Any = None
    stdout: str = ""

    @property
    def last(self) -> Any:
        return self.runs[-1]


def timed(command: Sequence[str], folder: Path | str) -> Outcome:
    start = time.perf_counter()
    done = subprocess.run(
        command,
        cwd=folder,
        env=MPI_ENVIRONMENT | dict(os.environ),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    seconds = time.perf_counter() - start
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}")
    return Outcome(seconds, stdout=done.stdout)


def run(
    parameters: Parameters,
    application: str = "parabolic",
    ranks: int = 2,
    file: Path | None = None,
    wrapper: Sequence[str] = (),
) -> Outcome:
    """Runs `file`, or the defaults, with values by "Section/Name", and writes no pictures.

    `wrapper` is a command that starts each rank.
    """
    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder, "defaults.prm")
        empty.write_text("set Dimension = 2\n")
        command = ["mpirun", "-n", str(ranks), *wrapper]
        command += [str(BINARIES.resolve() / f"slabfem-{application}"), str(file or empty)]
        command += ["--output", "output"]
        for name, value in ({"Output/Frames": 0} | dict(parameters)).items():
            command += ["--set", f"{name}={value}"]
        outcome = timed(command, folder)
        outcome.runs = json.loads(Path(folder, "output", "summary.json").read_text())["runs"]
    return outcome


def alternate(contestants: Sequence[Callable[[], Outcome]], repeats: int = 3) -> list[Outcome]:
    """Runs them in turn, `repeats` times, and returns each one's run of median time."""
    rounds = [[contestant() for contestant in contestants] for _ in range(repeats)]
    medians = []
    for outcomes in zip(*rounds):
        median = statistics.median_low(outcome.seconds for outcome in outcomes)
        medians.append(next(outcome for outcome in outcomes if outcome.seconds == median))
    return medians


def print_table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, with numbers to three digits."""
    for row in [headings, ["---"] * len(headings), *rows]:
        cells = [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row]
        print("| " + " | ".join(cells) + " |", flush=True)
    print(flush=True)
