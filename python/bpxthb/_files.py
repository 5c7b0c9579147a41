"""Checkpoints and pictures."""
from __future__ import annotations

import os
from typing import Any, Optional

from ._adapt import on_cells
from ._fields import create_field
from ._library import PETSc, call, checked, handles, integers
from ._space import FileName


def named(fields: dict[str, PETSc.Vec]) -> list[PETSc.Vec]:
    copies = [checked(field, PETSc.Vec).copy() for field in fields.values()]
    for copy, name in zip(copies, fields):
        copy.setName(name)
    return copies


def save(filename: FileName, space: PETSc.DM, /, **fields: PETSc.Vec) -> None:
    """Writes a space and some fields to an HDF5 checkpoint, which create_space(load=...) and load_field() read on any number of ranks."""
    vectors = named(fields)
    call("DMTHBSave", checked(space, PETSc.DM), os.fsencode(filename), len(vectors), handles(vectors))


def load_field(filename: FileName, space: PETSc.DM, name: str = "solution") -> PETSc.Vec:
    """Returns a field of a checkpoint that has this space."""
    field = create_field(space)
    field.setName(name)
    call("DMTHBLoadField", space, os.fsencode(filename), field, None)
    return field


def draw(filename: FileName, space: PETSc.DM, /, *, indicators: Any = None, step: Optional[int] = None, time: Optional[float] = None,
         **fields: PETSc.Vec) -> None:
    """Writes a picture, by the ending of its name.

    .svg         the mesh alone, in 1D or 2D
    .vtu, .pvtu  the mesh with the fields and the indicators, for ParaView; in elasticity also the stress of the first field
    .pvd         the same as the frame `step` of a series, at `time`, which is the step by default; step 0 starts the series
    """
    name, vectors = os.fsencode(filename), named(fields)
    checked(space, PETSc.DM)
    contents = len(vectors), handles(vectors), None if indicators is None else on_cells(space, indicators)
    if name.endswith(b".pvd") != (step is not None) or (step is None and time is not None):
        raise ValueError("A .pvd series needs a step, and only a series takes a step or a time")
    if step is not None:
        call("DMTHBWriteSeries", space, name, int(integers(step, "step", ())), float(step if time is None else time), *contents)
    elif name.endswith((b".vtu", b".pvtu")):
        call("DMTHBWriteVTK", space, name, *contents)
    elif not name.endswith(b".svg"):
        raise ValueError(f"{os.fsdecode(name)} must end in .svg, .vtu, .pvtu or .pvd")
    elif fields or indicators is not None:
        raise ValueError("An .svg picture shows the mesh alone; draw fields and indicators in a .vtu file")
    else:
        call("DMTHBWriteSVG", space, name)
