"""Making a space, and asking about it."""
from __future__ import annotations

import os
from typing import Any, Callable, NamedTuple, Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from ._callbacks import Array, keep, wrap_level_set
from ._library import PETSc, call, checked, choice, get_flag, get_integer, get_object, integers, reals

FileName = Union[str, "os.PathLike[str]"]


class Patch(NamedTuple):
    """A NURBS patch, whose degrees follow from the numbers of its knots and points."""

    knots: Sequence[ArrayLike]  # the clamped knots of each direction
    points: ArrayLike  # points[i, j, ...] has the coordinates of a control point
    weights: Optional[ArrayLike] = None  # weights[i, j, ...] is its weight


def three(values: ArrayLike, name: str) -> list[int]:
    """One number for each direction; as in the options, the last is repeated."""
    given = integers(np.atleast_1d(values), name, (None,)).tolist()
    if not 1 <= len(given) <= 3:
        raise ValueError(f"{name} has {len(given)} numbers; it takes one for all directions, or one for each")
    return list(given + given[-1:] * (3 - len(given)))


def add_patch(space: PETSc.DM, patch: Patch) -> None:
    knots = [reals(vector, "A knot vector of a patch", (None,)) for vector in patch.knots]
    points = reals(patch.points, "The array of a patch's points", (None,) * (len(knots) + 1))
    counts = integers(points.shape[:-1], "points", (None,))
    degrees = integers([len(vector) - count - 1 for vector, count in zip(knots, counts)], "degree", (None,))
    weights = None if patch.weights is None else reals(patch.weights, "weights", points.shape[:-1]).ravel("F")
    call("DMTHBAddPatch", space, len(knots), points.shape[-1], degrees, counts, np.concatenate(knots),
         np.moveaxis(points, -1, 0).ravel("F"), weights)


def add_boxes(space: PETSc.DM, dim: int, active: ArrayLike, boxes: ArrayLike) -> None:
    if not dim and (np.size(active) or np.size(boxes)):
        dim = np.shape(active)[-1] - 1 if np.size(active) else np.shape(boxes)[-1] // 2
        space.setDimension(dim)
    if np.size(active):
        listed = integers(active, "active", (None, 1 + dim), np.int64)
        call("DMTHBAddBoxes", space, len(listed), np.hstack([listed, listed[:, 1:] + 1]))
    if np.size(boxes):
        listed = integers(boxes, "boxes", (None, 1 + 2 * dim), np.int64)
        call("DMTHBAddBoxes", space, len(listed), listed)


def create_space(degree: Optional[ArrayLike] = None, cells: Optional[ArrayLike] = None, *, knots: Sequence[ArrayLike] = (),
                 active: ArrayLike = (), boxes: ArrayLike = (), refinements: int = 0, mesh_of: Optional[PETSc.DM] = None,
                 basis: Optional[str] = None, rational: Optional[bool] = None, dof: Optional[int] = None,
                 dirichlet: Optional[Sequence[int]] = None, periodic: Sequence[int] = (),
                 geometry: Union[FileName, Patch, Sequence[Patch], None] = None, interfaces: Optional[str] = None,
                 level_set: Optional[Callable[[Array], ArrayLike]] = None, load: Optional[FileName] = None, index: Optional[int] = None,
                 equation: str = "diffusion", plane_stress: bool = False, comm: Any = None) -> PETSc.DM:
    """Returns a DMTHB that is set up.

    degree        one for all directions, or one for each; the default is 2
    cells         the number of equal level-0 cells along each direction; on a geometry, in each of its knot spans
    knots         in their place, the clamped level-0 knots of each direction
    active        a row (level, i, j, ...) for each cell of the refined mesh; any rank may give any cell
    boxes         in their place, a row (level, lo..., hi...) for each box of cells that are to have at least that level
    refinements   how often all cells are bisected
    mesh_of       a space with the same geometry and cells, whose refinement this one takes
    basis         "thb", the default, or "hb"
    rational      whether the basis is divided by the weight function of the geometry
    dof           the number of interlaced components; by default 1, the dimension in elasticity, or the block size of a matrix
    dirichlet     the Dirichlet boundaries, from 1; by default all, or for a matrix of your own those that it shows
    periodic      the periodic directions, from 0
    geometry      a file, as for -dm_thb_geometry, or one Patch or several; by default the unit square, cube or interval
    interfaces    "file", "detect" or "none", as for -dm_thb_interfaces
    level_set     a function of x; the domain is where it is negative, and the cut is the last boundary
    load          a file with the whole space, as for -dm_thb_load
    index         which of several geometries or spaces of a file, from 0
    equation      "diffusion" or "elasticity"
    plane_stress  in place of plane strain
    comm          the ranks; by default PETSc.COMM_WORLD
    """
    if load is not None and (degree is not None or cells is not None or len(knots) or basis is not None):
        raise ValueError("The file of `load` has its own degree, cells, knots and basis; leave those out")
    if index is not None and load is None and not isinstance(geometry, (str, bytes, os.PathLike)):
        raise ValueError("`index` needs a file as `geometry` or `load`")
    space = PETSc.DM().create(comm)
    space.setType("thb")
    place = PETSc.DECIDE if index is None else int(integers(index, "index", ()))
    if isinstance(geometry, (str, bytes, os.PathLike)):
        call("DMTHBSetGeometryFile", space, os.fsencode(geometry), place)
    elif geometry is not None:
        for patch in [geometry] if isinstance(geometry, Patch) else geometry:
            add_patch(space, checked(patch, Patch))
    if load is not None:
        call("DMTHBSetLoadFile", space, os.fsencode(load), place)
    if interfaces is not None:
        call("DMTHBSetInterfaces", space, choice(interfaces, "interfaces", ("file", "detect", "none")))
    if level_set is not None:
        call("DMTHBSetLevelSet", space, *keep(wrap_level_set(level_set)))
    if cells is not None:
        call("DMTHBSetCells", space, *three(cells, "cells"))
    dim = len(knots) or (0 if cells is None or not np.ndim(cells) else int(np.size(cells)))
    if dim:
        space.setDimension(dim)
    if degree is not None:
        call("DMTHBSetDegree", space, *three(degree, "degree"))
    for direction, vector in enumerate(knots):
        values = reals(vector, "A vector of knots", (None,))
        call("DMTHBSetKnots", space, direction, values.size, values)
    add_boxes(space, dim, active, boxes)
    if mesh_of is not None:
        call("DMTHBAddBoxesOfMesh", space, checked(mesh_of, PETSc.DM))
    call("DMTHBSetUniformRefinements", space, int(integers(refinements, "refinements", ())))
    if basis is not None:
        call("DMTHBSetBasis", space, choice(basis, "basis", ("thb", "hb")))
    if rational is not None:
        call("DMTHBSetRational", space, bool(rational))
    if dof is not None:
        call("DMTHBSetDof", space, int(integers(dof, "dof", ())))
    if dirichlet is not None:
        sides = integers(dirichlet, "dirichlet", (None,))
        call("DMTHBSetDirichletSides", space, len(sides), sides)
    if len(periodic):
        if not set(periodic) <= {0, 1, 2}:
            raise ValueError(f"periodic is {periodic}; it takes some of the directions 0, 1 and 2")
        call("DMTHBSetPeriodic", space, *(direction in periodic for direction in range(3)))
    call("DMTHBSetEquation", space, choice(equation, "equation", ("diffusion", "elasticity")))
    call("DMTHBSetPlaneStress", space, bool(plane_stress))
    call("DMSetUp", space)
    return space


def count_components(space: PETSc.DM) -> int:
    return get_integer("DMTHBGetDof", checked(space, PETSc.DM), ...)


def count_unknowns(space: PETSc.DM) -> int:
    """Returns the size of the linear system, over all ranks and components."""
    return count_components(space) * get_integer("DMTHBGetNumUnknowns", space, None, ...)


def is_elastic(space: PETSc.DM) -> bool:
    return get_flag("DMTHBGetEquation", checked(space, PETSc.DM), ...)


def space_of(field: PETSc.Vec) -> PETSc.DM:
    """Returns the space of a field. In petsc4py 3.18, Vec.getDM() loses a reference to it, and leads to a crash."""
    space = get_object("DM", "VecGetDM", checked(field, PETSc.Vec), ...)
    if not space or field.getComm().size > 1:
        raise ValueError("The vector is no local vector of a space; make a field of it with create_field()")
    return space
