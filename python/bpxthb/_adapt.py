"""The steps of the adaptive loop."""
from __future__ import annotations

from typing import Any, Optional

import numpy as np
from numpy.typing import NDArray

from ._library import PETSc, call, checked, choice, create, get_integer, integers, reals
from ._space import space_of


def estimate(solution: PETSc.Vec) -> PETSc.Vec:
    """Returns an indicator of the error in the energy norm for each cell, for a built-in equation. Their norm() is the estimate."""
    return create("Vec", "DMTHBEstimate", space_of(solution), solution, ..., None)


def on_cells(space: PETSc.DM, indicators: Any) -> PETSc.Vec:
    """Takes a vector, or an array with the numbers of this rank."""
    if isinstance(indicators, PETSc.Vec):
        return indicators
    return PETSc.Vec().createWithArray(reals(indicators, "indicators", (None,)), comm=space.getComm())


def mark(space: PETSc.DM, indicators: Any, theta: float = 0.85, marking: str = "doerfler") -> NDArray[Any]:
    """Returns the numbers of the cells of this rank that a rule chooses by their indicators, which are a vector or an array.

    "doerfler" takes the fewest whose squares make theta**2 of the sum, "maximum" those with at least theta times the largest indicator,
    and "small" those with at most that.
    """
    rule = choice(marking, "marking", ("doerfler", "maximum", "small"))
    cells = create("IS", "DMTHBMark", checked(space, PETSc.DM), on_cells(space, indicators), rule, float(theta), ...)
    return np.array(cells.getIndices())


def cell_set(space: PETSc.DM, cells: Any) -> Optional[PETSc.IS]:
    PETSc.garbage_cleanup(checked(space, PETSc.DM).getComm())  # frees what earlier steps of a loop have dropped on several ranks
    if cells is None:
        return None
    if np.asarray(cells).dtype == bool:
        cells = np.flatnonzero(reals(cells, "The mask of cells", (get_integer("DMTHBGetNumCells", space, ..., None),)))
    return PETSc.IS().createGeneral(integers(cells, "cells", (None,)), PETSc.COMM_SELF)


def refine(space: PETSc.DM, cells: Any = None) -> PETSc.DM:
    """Returns the space in which some cells of this rank are bisected, given by their numbers or a mask; by default all.
    It inherits the problem."""
    return create("DM", "DMTHBRefine", space, cell_set(space, cells), ...)


def coarsen(space: PETSc.DM, cells: Any = None) -> PETSc.DM:
    """Returns the space in which a cell is whole again if all its children are given, as for refine(), and the grading allows it."""
    return create("DM", "DMTHBCoarsen", space, cell_set(space, cells), ..., None)


def transfer(field: PETSc.Vec, space: PETSc.DM) -> PETSc.Vec:
    """Returns the field on another space with the same level 0. It stays the same where that is at least as fine."""
    moved = checked(space, PETSc.DM).createLocalVec()
    call("DMTHBTransfer", space_of(field), field, space, moved)
    return moved
