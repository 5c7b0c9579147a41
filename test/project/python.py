"""The Python module, on the systems of tutorials/othercode.py and of SciPy. It starts itself again on two ranks."""
import importlib.util
import os
import shlex
import subprocess
import sys

if not importlib.util.find_spec("petsc4py"):
    print("Skipped: this PETSc has no petsc4py")
    sys.exit()
sys.dont_write_bytecode = True
sys.path.append(f"{os.environ['ROOT']}/tutorials")

import numpy as np  # noqa: E402
import scipy.sparse as sparse  # noqa: E402
import scipy.sparse.linalg as linalg  # noqa: E402
from petsc4py import PETSc  # noqa: E402

import bpxthb  # noqa: E402
import othercode  # noqa: E402

SYSTEM = othercode.assemble()
MATRIX, FUNCTIONS = sparse.csr_matrix(SYSTEM.matrix), np.array(SYSTEM.functions)
BOXES = [(level, 0, 0, size, size) for level, size in othercode.CORNER.items()]
SHUFFLE = np.random.default_rng(1).permutation(len(FUNCTIONS))


def corner_space(**arguments):
    return bpxthb.create_space(2, (5, 5), boxes=BOXES, **arguments)


def dense(operator):
    return operator @ np.eye(operator.shape[0])


def iterations(matrix, operator):
    load, steps = matrix @ np.cos(np.arange(matrix.shape[0])), []
    solution, failure = linalg.cg(matrix, load, M=operator, atol=0, callback=steps.append)
    assert not failure and np.linalg.norm(matrix @ solution - load) < 2e-5 * np.linalg.norm(load)
    return len(steps)


def raises(kind, text, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except kind as error:
        assert text in str(error), f"'{error}' lacks '{text}'"
    else:
        raise AssertionError(f"nothing has raised '{text}'")


def check_descriptions():
    """The spectrum is from an independent NumPy model. All descriptions of one space give one operator."""
    reference = dense(bpxthb.preconditioner(MATRIX, corner_space(), preset="bpx"))
    spectrum = np.sort(np.linalg.eigvals(reference @ SYSTEM.matrix).real)
    assert np.allclose(spectrum[[0, -1]], [0.7422, 3.470], rtol=2e-3), spectrum[[0, -1]]
    active = [(level, i, j) for level, size in othercode.CORNER.items() for i in range(size) for j in range(size)]
    by_cells = bpxthb.create_space(2, knots=[7 * othercode.knots(0)] * 2, active=np.asfortranarray(active))
    assert np.allclose(dense(bpxthb.preconditioner(SYSTEM.matrix, by_cells, preset="bpx")), reference)
    level, index = FUNCTIONS[SHUFFLE, 0], FUNCTIONS[SHUFFLE, 1:]
    for rows in (level, index), (level, index, 0 * level):
        shuffled = bpxthb.preconditioner(MATRIX[SHUFFLE][:, SHUFFLE].tocoo(), corner_space(), rows=rows, preset="bpx")
        assert np.allclose(dense(shuffled.T), reference[np.ix_(SHUFFLE, SHUFFLE)])
    blocks = sparse.kron(MATRIX, np.eye(2), "bsr")
    assert np.allclose(dense(bpxthb.preconditioner(blocks, corner_space(), preset="bpx")), np.kron(reference, np.eye(2)))
    assert iterations(MATRIX, bpxthb.preconditioner(MATRIX, corner_space())) <= 6


def laplacian(n):
    return sparse.diags([-1, 2, -1], [-1, 0, 1], (n, n), "lil")


def interpolation(n):
    return sparse.diags([0.5, 1, 0.5], [0, -1, -2], (2 * n + 1, 2 * n), "csc")[:, ::2]


def check_hierarchy():
    """In 1D the hierarchical basis diagonalises the Laplacian, so smoothing the new functions alone gives its inverse."""
    sizes = [1, 3, 7, 15]
    operator = bpxthb.preconditioner(laplacian(31), prolongations=[interpolation(n) for n in sizes],
                                     subspaces=[range(0, 2 * n + 1, 2) for n in sizes], preset="bpx")
    assert np.allclose(dense(operator) @ laplacian(31).toarray(), np.eye(31))


def check_null_space():
    line = laplacian(60)
    line[0, 0] = line[-1, -1] = 1
    matrix = sparse.kronsum(line, line)
    operator = bpxthb.preconditioner(matrix, bpxthb.create_space(1, (59, 59)), null_space=np.ones(3600))
    assert iterations(matrix, operator) <= 8 and abs(np.sum(operator @ np.arange(3600))) < 1e-4


def check_periodic():
    ring = laplacian(64)
    ring[0, -1] = ring[-1, 0] = -1
    matrix = sparse.kronsum(laplacian(49), ring)
    assert iterations(matrix, bpxthb.preconditioner(matrix, bpxthb.create_space(1, (50, 64), periodic=[1]))) <= 8


def check_errors():
    raises(bpxthb.Error, "The degree is 9; it must be from 1 to 8", bpxthb.create_space, 9, (4, 4))
    raises(bpxthb.Error, "knots must not decrease", bpxthb.create_space, 1, knots=[[0, 0, 2, 1, 1]])
    raises(bpxthb.Error, "missing.xml", bpxthb.create_space, load="missing.xml")
    raises(bpxthb.Error, f"The matrix has {len(FUNCTIONS)} rows", bpxthb.preconditioner, MATRIX, corner_space(dirichlet=[1]))
    raises(bpxthb.Error, "numbering", bpxthb.preconditioner, MATRIX[SHUFFLE][:, SHUFFLE], corner_space())
    raises(bpxthb.Error, "has no hierarchy", bpxthb.preconditioner, MATRIX)
    raises(ValueError, "boxes has the shape (1, 3)", bpxthb.create_space, 2, (4, 4), boxes=[(1, 0, 2)])
    raises(ValueError, "index has the shape", bpxthb.preconditioner, MATRIX, corner_space(), rows=(FUNCTIONS[:, 0], FUNCTIONS[1:, 1:]))
    raises(ValueError, "preset is 'slow'", bpxthb.preconditioner, MATRIX, corner_space(), preset="slow")
    raises(TypeError, "it needs integers", bpxthb.create_space, 2.5, (4, 4))
    raises(TypeError, "complex", bpxthb.preconditioner, 1j * MATRIX, corner_space())
    raises(TypeError, "A PC is needed", bpxthb.set_space, PETSc.KSP().create(), corner_space())


def check_petsc4py():
    """The exact solution lies in the space, and has the energy 1/45."""
    matrix = bpxthb.create_matrix(MATRIX[SHUFFLE][:, SHUFFLE])
    mine = SHUFFLE[slice(*matrix.getOwnershipRange())]
    solution, load = matrix.createVecs()
    load.setArray(SYSTEM.load[mine])
    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix)
    ksp.setType("cg")
    ksp.setTolerances(rtol=1e-8)
    ksp.getPC().setType("bpxthb")
    bpxthb.set_space(ksp.getPC(), corner_space())
    bpxthb.set_row_functions(ksp.getPC(), FUNCTIONS[mine, 0], FUNCTIONS[mine, 1:])
    ksp.solve(load, solution)
    assert abs(load.dot(solution) - 1 / 45) < 1e-10 and ksp.getIterationNumber() <= 25


check_petsc4py()
if PETSc.COMM_WORLD.size == 1:
    check_descriptions()
    check_hierarchy()
    check_null_space()
    check_periodic()
    check_errors()
    # A launcher must not see what MPI has put into the environment of this process, and os.environ does not have that.
    subprocess.run([*shlex.split(os.environ["MPIEXEC"]), "-n", "2", sys.executable, __file__], env=os.environ, check=True)
