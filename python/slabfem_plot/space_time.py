"""A 1D solution over the (x, t) plane, and beside it the mesh of each slab."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, LogNorm
from matplotlib.figure import Figure

from . import style
from .frames import Profile, dimension, list_frames, read_frame
from .results import Array, Results, Table, note

N_SAMPLES = 1200
# More lines than these, across or along, would merge into black.
MOST_LINES = 250

Indices = npt.NDArray[np.intp]


def slabs_of(times: Array, slabs: Table) -> Indices:
    """A frame between two slabs belongs to the first."""
    slack = 1e-9 * slabs["step"] + 16 * np.spacing(np.abs(slabs["end"]))
    return np.searchsorted(slabs["end"] + slack, times)


def band_edges(times: Array, owners: Indices, slabs: Table) -> Array:
    """Each frame colours the times nearest to it, but none of a slab that has its own frame."""
    between = np.where(np.diff(owners) == 1, slabs["end"][owners[:-1]],
                       (times[:-1] + times[1:]) / 2)
    return np.concatenate([slabs["start"][owners[:1]], between, slabs["end"][owners[-1:]]])


def draw_solution(axes: Any, x_edges: Array, t_edges: Array, profiles: list[Profile]) -> Any:
    values = np.array([profile((x_edges[:-1] + x_edges[1:]) / 2) for profile in profiles])
    low, high = np.nanmin(values), np.nanmax(values)
    changes_sign = min(-low, high) > 0.1 * max(-low, high)
    colours = {"cmap": "RdBu_r", "norm": CenteredNorm()} if changes_sign else {"cmap": "viridis"}
    return axes.pcolormesh(x_edges, t_edges, values, rasterized=True, **colours)


def draw_meshes(axes: Any, x_edges: Array, slabs: Table, meshes: dict[int, Profile]) -> Any:
    """Cells by their colour, and by their edges as far as those can be told apart."""
    x = (x_edges[:-1] + x_edges[1:]) / 2
    sizes = np.full((len(slabs["end"]), len(x)), np.nan)
    lines: list[Any] = []
    for slab, mesh in meshes.items():
        start, end = slabs["start"][slab], slabs["end"][slab]
        widths = mesh.right - mesh.left
        sizes[slab] = widths[np.clip(np.searchsorted(mesh.left, x, side="right") - 1, 0, None)]
        wide = widths * MOST_LINES > x_edges[-1] - x_edges[0]
        lines += [[(vertex, start), (vertex, end)]
                  for vertex in np.union1d(mesh.left[wide], mesh.right[wide])]
        if (end - start) * MOST_LINES > slabs["end"][-1] - slabs["start"][0]:
            lines += [[(x_edges[0], time), (x_edges[-1], time)] for time in (start, end)]
    axes.add_collection(LineCollection(lines, colors="black", linewidths=0.25,
                                       rasterized=len(lines) > 20000))
    scale = LogNorm(np.nanmin(sizes) / 2, np.nanmax(sizes) * 1.3)
    return axes.pcolormesh(x_edges, np.append(slabs["start"][0], slabs["end"]), sizes,
                           cmap="YlOrBr_r", norm=scale, rasterized=True, zorder=0)


def figure_of(results: Results, frames: list[tuple[float, Path]], slabs: Table,
              field: str) -> Figure:
    times = np.array([time for time, _ in frames])
    owners = slabs_of(times, slabs)
    profiles = [Profile(path, field) for _, path in frames]
    meshes = dict(zip(owners.tolist(), profiles))
    if n_missing := len(slabs["end"]) - len(meshes):
        note(f"{results.folder}: {n_missing} of {len(slabs['end'])} slabs hold no frame, so their "
             "meshes are left blank; Output/Frames = all gives each slab one")

    x_edges = np.linspace(profiles[0].left[0], profiles[0].right[-1], N_SAMPLES + 1)
    figure, (left, right) = style.panels(2, 4.0, sharex=True, sharey=True)
    solution = draw_solution(left, x_edges, band_edges(times, owners, slabs), profiles)
    figure.colorbar(solution, ax=left)
    figure.colorbar(draw_meshes(right, x_edges, slabs, meshes), ax=right)
    left.set(xlabel="$x$", ylabel="time $t$", title=style.literal(field))
    right.set(xlabel="$x$", title="cell size")
    return figure


def figures(folders: Sequence[Results], field: str) -> Iterator[tuple[str, Figure]]:
    """Frames are of a study's last run."""
    for index, results in enumerate(folders, start=1):
        slabs = results.read_slabs()
        frames = list_frames(results.folder) if slabs else []
        if frames:
            # While a run goes on, its frames may be ahead of its table.
            owners = slabs_of(np.array([time for time, _ in frames]), slabs)
            frames = frames[:np.count_nonzero(owners < len(slabs["end"]))]
        if not frames or dimension(frames[0][1]) != 1:
            continue
        if field not in read_frame(frames[0][1]).fields:
            note(f"{results.folder}: the frames have no field {field}, so no space-time plot")
            continue
        figure = figure_of(results, frames, slabs, field)
        if len(folders) > 1:
            figure.suptitle(results.label)
        yield "space-time" if len(folders) == 1 else f"space-time-{index}", figure
