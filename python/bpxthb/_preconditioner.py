"""The preconditioner, for matrices of petsc4py and of SciPy."""
from __future__ import annotations

from typing import Any, Optional, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import PETSc, call, checked, choice, handles, integers

Matrix = Any  # a petsc4py.PETSc.Mat, a sparse matrix of SciPy, or a dense array


def create_matrix(matrix: Matrix, comm: Any = None) -> PETSc.Mat:
    """Returns an AIJ copy of a matrix that every rank has whole, with the block size of a BSR matrix. A PETSc.Mat is returned as it is."""
    if isinstance(matrix, PETSc.Mat):
        return matrix
    from scipy.sparse import csr_matrix

    whole = csr_matrix(matrix).astype(PETSc.ScalarType, casting="same_kind", copy=False)
    result = PETSc.Mat().create(comm)
    result.setSizes(whole.shape, getattr(matrix, "blocksize", None))
    result.setType("aij")
    first, end = own_rows(whole.shape[0], getattr(matrix, "blocksize", (1, 1))[0], result.getComm())
    rows = whole[first:end]
    rows.sum_duplicates()
    result.setPreallocationCSR((integers(rows.indptr, "matrix", (None,)), integers(rows.indices, "matrix", (None,)), rows.data))
    result.assemble()
    return result


def to_scipy(matrix: PETSc.Mat) -> Any:
    """Returns a copy of a matrix on one rank as a scipy.sparse.csr_matrix."""
    from scipy.sparse import csr_matrix

    if checked(matrix, PETSc.Mat).getComm().size > 1:
        raise ValueError("SciPy works on one rank; solve this matrix with a PETSc.KSP, or make the space with comm=PETSc.COMM_SELF")
    return csr_matrix(matrix.getValuesCSR()[::-1], matrix.getSize())


def own_rows(rows: int, block: int, comm: PETSc.Comm) -> tuple[int, int]:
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
    call("PCSetErrorIfFailure", pc, True)
    call("PCBPXTHBSetPreset", pc, choice(preset, "preset", ("bpx", "fast")))
    if space is not None:
        set_space(pc, space)
    if rows is not None:
        set_row_functions(pc, *rows)
    if prolongations is not None:
        set_hierarchy(pc, prolongations, subspaces)
    pc.setFromOptions()
    call("PCSetUp", pc)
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
