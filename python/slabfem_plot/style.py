"""What all figures share: sizes that suit a page, and a look for each curve."""

from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with a colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "os^Dv<>P"
DASHES = ("-", "--", ":", "-.")

SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "grid.color": "0.9",
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 5),
    "savefig.dpi": 200,
    # Journals refuse matplotlib's default, Type 3 fonts.
    "pdf.fonttype": 42,
}


def apply_settings() -> None:
    matplotlib.rcParams.update(SETTINGS)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def dashes(index: int) -> str:
    return DASHES[index % len(DASHES)]


def literal(text: str) -> str:
    """Text that matplotlib neither takes for a formula nor, for a leading _, hides."""
    text = text.encode(errors="replace").decode().replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def panels(count: int, width: float = 3.3, **sharing: bool) -> tuple[Figure, list[Any]]:
    """A figure with rows of up to three panels, each `width` inches wide."""
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = Figure(figsize=(width * columns, 3.0 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]
