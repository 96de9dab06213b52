"""Reads a run's pictures with VTK's own readers, and interpolates with VTK's own cells."""

from __future__ import annotations

import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from vtkmodules.vtkCommonCore import reference  # type: ignore
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader  # type: ignore


def frames(output: Path) -> list[tuple[float, Path]]:
    entries = ElementTree.parse(output / "solution.pvd").iter("DataSet")
    return [(float(entry.attrib["timestep"]), output / entry.attrib["file"]) for entry in entries]


def read(path: Path) -> Any:
    complaints = []
    reader = vtkXMLPUnstructuredGridReader()
    for event in ("ErrorEvent", "WarningEvent"):
        reader.AddObserver(event, lambda _, name: complaints.append(name))
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    if complaints or grid.GetNumberOfCells() == 0:
        raise AssertionError(f"VTK cannot read {path}")
    return grid


def values(data: Any, name: str) -> list[float]:
    array = data.GetArray(name)
    return [array.GetValue(i) for i in range(array.GetNumberOfValues())]


def samples(grid: Any, name: str) -> Iterator[tuple[list[float], list[float]]]:
    """A random point of each cell and the field there; a wrong order of nodes spoils both."""
    generator = random.Random(1)
    array = grid.GetPointData().GetArray(name)
    for index in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(index)
        point, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(reference(0), [generator.random() for _ in point], point, weights)
        nodes = [array.GetTuple(cell.GetPointId(i)) for i in range(len(weights))]
        yield point, [sum(w * v for w, v in zip(weights, component)) for component in zip(*nodes)]
