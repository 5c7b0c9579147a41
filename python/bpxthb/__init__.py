"""The BPX preconditioner for (truncated) hierarchical B-splines, for petsc4py and SciPy.

Importing this module registers the PC type "bpxthb" and the DM type "thb". Its functions convert arrays and call the C library, whose
errors become petsc4py.PETSc.Error. To have PETSc read the command line, call petsc4py.init(sys.argv) first.
"""
from __future__ import annotations

import ctypes
import os
from typing import Any, Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import PETSc, call, checked, choice, handles, initialize, integers

__all__ = ["Error", "create_space", "create_matrix", "set_space", "set_row_functions", "set_hierarchy", "preconditioner"]

Error = PETSc.Error
Matrix = Any  # a petsc4py.PETSc.Mat, a sparse matrix of SciPy, or a dense array
FileName = Union[str, "os.PathLike[str]"]

initialize()


def _three(values: ArrayLike, name: str) -> list[int]:
    """One number for each direction; as in the options, the last is repeated."""
    given = integers(np.atleast_1d(values), name, (None,)).tolist()
    if not 1 <= len(given) <= 3:
        raise ValueError(f"{name} has {len(given)} numbers; it takes one for all directions, or one for each")
    return list(given + given[-1:] * (3 - len(given)))


def create_space(degree: Optional[ArrayLike] = None, cells: Optional[Sequence[int]] = None, *, knots: Sequence[ArrayLike] = (),
                 active: ArrayLike = (), boxes: ArrayLike = (), basis: str = "thb", dof: Optional[int] = None,
                 dirichlet: Optional[Sequence[int]] = None, periodic: Sequence[int] = (), geometry: Optional[FileName] = None,
                 load: Optional[FileName] = None, comm: Any = None) -> PETSc.DM:
    """Returns a DMTHB that is set up. Collective.

    degree     one for all directions, or one for each; the default is 2
    cells      the number of equal level-0 cells along each direction
    knots      in their place, the clamped level-0 knots of each direction
    active     a row (level, i, j, ...) for each cell of the refined mesh; any rank may give any cell
    boxes      in their place, a row (level, lo..., hi...) for each box of cells that are to have at least that level
    basis      "thb" or "hb"
    dof        the number of interlaced components; by default the block size of the matrix
    dirichlet  the Dirichlet sides, from 1; by default those whose rows are diagonal, or all if all are left out
    periodic   the periodic directions, from 0
    geometry   a file, as for -dm_thb_geometry
    load       a file with the whole space, as for -dm_thb_load
    comm       the ranks; by default PETSc.COMM_WORLD
    """
    space = PETSc.DM().create(comm)
    space.setType("thb")
    dim = len(knots) or (0 if cells is None else len(integers(cells, "cells", (None,))))
    if dim:
        space.setDimension(dim)
    if degree is not None:
        call("DMTHBSetDegree", space, *_three(degree, "degree"))
    if cells is not None:
        call("DMTHBSetCells", space, *_three(cells, "cells"))
    for direction, vector in enumerate(knots):
        values = np.ascontiguousarray(vector, PETSc.RealType)
        call("DMTHBSetKnots", space, direction, values.size, values)
    if np.size(active):
        listed = integers(active, "active", (None, 1 + dim), np.int64)
        call("DMTHBAddBoxes", space, len(listed), np.hstack([listed, listed[:, 1:] + 1]))
    if np.size(boxes):
        listed = integers(boxes, "boxes", (None, 1 + 2 * dim), np.int64)
        call("DMTHBAddBoxes", space, len(listed), listed)
    call("DMTHBSetBasis", space, choice(basis, "basis", ("thb", "hb")))
    if dof is not None:
        call("DMTHBSetDof", space, int(integers(dof, "dof", ())))
    if dirichlet is not None:
        call("DMTHBSetDirichletSides", space, len(dirichlet), integers(dirichlet, "dirichlet", (None,)))
    if len(periodic):
        if not set(periodic) <= {0, 1, 2}:
            raise ValueError(f"periodic is {periodic}; it takes some of the directions 0, 1 and 2")
        call("DMTHBSetPeriodic", space, *(ctypes.c_int(direction in periodic) for direction in range(3)))
    if geometry is not None:
        call("DMTHBSetGeometryFile", space, os.fsencode(geometry), PETSc.DECIDE)
    if load is not None:
        call("DMTHBSetLoadFile", space, os.fsencode(load), PETSc.DECIDE)
    space.setUp()
    return space


def create_matrix(matrix: Matrix, comm: Any = None) -> PETSc.Mat:
    """Returns an AIJ copy of a matrix that every rank has whole, with the block size of a BSR matrix. A PETSc.Mat is returned as it is."""
    if isinstance(matrix, PETSc.Mat):
        return matrix
    from scipy.sparse import csr_matrix

    whole = csr_matrix(matrix).astype(PETSc.ScalarType, casting="same_kind", copy=False)
    result = PETSc.Mat().create(comm)
    result.setSizes(whole.shape, getattr(matrix, "blocksize", None))
    result.setType("aij")
    first, end = _split(whole.shape[0], getattr(matrix, "blocksize", (1, 1))[0], result.getComm())
    rows = whole[first:end]
    rows.sum_duplicates()
    result.setPreallocationCSR((integers(rows.indptr, "matrix", (None,)), integers(rows.indices, "matrix", (None,)), rows.data))
    result.assemble()
    return result


def _split(rows: int, block: int, comm: PETSc.Comm) -> tuple[int, int]:
    """The rows that PETSc gives this rank."""
    vector = PETSc.Vec().createMPI(rows, block, comm)
    first, end = vector.getOwnershipRange()
    vector.destroy()
    return first, end


def set_space(pc: PETSc.PC, space: PETSc.DM) -> None:
    """Gives a PC of type "bpxthb" the space of its matrix, as PCBPXTHBSetDM() does."""
    call("PCBPXTHBSetDM", checked(pc, PETSc.PC), checked(space, PETSc.DM))


def set_row_functions(pc: PETSc.PC, level: ArrayLike, index: ArrayLike, patch: Optional[ArrayLike] = None) -> None:
    """Names the function of each of this rank's rows, components aside: its level, a row of its tensor indices, and perhaps its patch."""
    levels = integers(level, "level", (None,))
    indices = integers(index, "index", (len(levels), np.shape(index)[-1]), np.int64)
    dim, count = indices.shape[1], len(levels)
    if patch is None:
        call("PCBPXTHBSetRowFunctions", checked(pc, PETSc.PC), dim, count, levels, indices)
    else:
        call("PCBPXTHBSetRowFunctionsInPatches", checked(pc, PETSc.PC), dim, count, integers(patch, "patch", (count,)), levels, indices)


def set_hierarchy(pc: PETSc.PC, prolongations: Sequence[Matrix], subspaces: Optional[Sequence[Optional[ArrayLike]]] = None) -> None:
    """Gives the levels with no splines, as PCBPXTHBSetHierarchy() does.

    prolongations[k] maps level k into level k + 1, and subspaces[k] lists the functions that level k + 1 smooths; None means all.
    """
    comm = pc.getComm()
    if subspaces is None:
        subspaces = [None] * len(prolongations)
    if len(subspaces) != len(prolongations):
        raise ValueError(f"There are {len(prolongations)} prolongations, but {len(subspaces)} subspaces")
    matrices = [create_matrix(matrix, comm) for matrix in prolongations]
    sets = [None if listed is None else PETSc.IS().createGeneral(integers(listed, "a subspace", (None,)), comm) for listed in subspaces]
    call("PCBPXTHBSetHierarchy", checked(pc, PETSc.PC), len(matrices) + 1, handles([None, *matrices]), handles([None, *sets]))


def preconditioner(matrix: Matrix, space: Optional[PETSc.DM] = None, *, rows: Optional[Sequence[ArrayLike]] = None,
                   prolongations: Optional[Sequence[Matrix]] = None, subspaces: Optional[Sequence[Optional[ArrayLike]]] = None,
                   null_space: Optional[ArrayLike] = None, preset: str = "fast", prefix: Optional[str] = None) -> Any:
    """Returns the preconditioner of a matrix on this rank as a scipy.sparse.linalg.LinearOperator, whose attribute `pc` is the PETSc.PC.

    space          from create_space()
    rows           (level, index) or (level, index, patch), as for set_row_functions(), unless the matrix is in natural numbering
    prolongations  in place of a space, with `subspaces`, as for set_hierarchy()
    null_space     for a singular matrix, a vector or a row for each vector
    preset         "fast" or "bpx"
    prefix         of the PETSc options that the PC reads, which override the preset
    """
    from scipy.sparse.linalg import LinearOperator

    operator = create_matrix(matrix, PETSc.COMM_SELF)
    if null_space is not None:
        orthonormal = np.linalg.qr(np.atleast_2d(null_space).T)[0].T
        vectors = [PETSc.Vec().createWithArray(vector.copy(), comm=PETSc.COMM_SELF) for vector in orthonormal]
        operator.setNullSpace(PETSc.NullSpace().create(vectors=vectors, comm=PETSc.COMM_SELF))
    pc = PETSc.PC().create(PETSc.COMM_SELF)
    pc.setOptionsPrefix(prefix)
    pc.setType("bpxthb")
    pc.setOperators(operator)
    call("PCSetErrorIfFailure", pc, ctypes.c_int(True))
    call("PCBPXTHBSetPreset", pc, choice(preset, "preset", ("bpx", "fast")))
    if space is not None:
        set_space(pc, space)
    if rows is not None:
        set_row_functions(pc, *rows)
    if prolongations is not None:
        set_hierarchy(pc, prolongations, subspaces)
    pc.setFromOptions()
    pc.setUp()
    correction, residual = operator.createVecs()
    null = operator.getNullSpace()

    def apply(method: Any, values: NDArray[Any]) -> NDArray[Any]:
        residual.setArray(np.ravel(values).astype(PETSc.ScalarType, casting="same_kind", copy=False))
        if null:
            null.remove(residual)
        method(residual, correction)
        if null:
            null.remove(correction)
        return np.array(correction.getArray(readonly=True))

    result = LinearOperator(operator.getSize(), dtype=PETSc.ScalarType, matvec=lambda values: apply(pc.apply, values),
                            rmatvec=lambda values: apply(pc.applyTranspose, values))
    result.pc = pc
    return result
