"""Another code's THB basis that is dependent on its trimmed domain, in plain NumPy. The preconditioner must solve its singular system."""
import importlib.util
import sys
from itertools import product

import numpy as np
import scipy.sparse as sparse
import scipy.sparse.linalg as linalg
from scipy.interpolate import BSpline

if not importlib.util.find_spec("petsc4py"):
    print("Skipped: this PETSc has no petsc4py")
    sys.exit()
bpxthb = importlib.import_module("bpxthb")

DEGREE, CELLS = 3, 20  # of level 0


def bsplines(cells, x, order=0):
    knots = np.clip(np.arange(-DEGREE, cells + DEGREE + 1) / cells, 0, 1)
    return BSpline(knots, np.eye(cells + DEGREE), DEGREE)(x, order)


def has_support_in(cells):
    """For each B-spline on a grid, whether all its cells are among the given ones."""
    padded = np.pad(cells, DEGREE, constant_values=True)
    return np.lib.stride_tricks.sliding_window_view(padded, (DEGREE + 1, DEGREE + 1)).all(axis=(2, 3)).ravel()


# The domain is the cells of level 1 in a disc. The cells of level 0 that meet it are refined, and none of those outside.
centres = (np.arange(2 * CELLS) + 0.5) / (2 * CELLS)
inside = np.hypot(centres - 0.51, centres[:, None] - 0.48) < 0.44
refined = inside.reshape(CELLS, 2, CELLS, 2).any(axis=(1, 3))
old, new = ~has_support_in(refined), has_support_in(np.kron(refined, np.ones((2, 2), bool)))

points, weights = np.polynomial.legendre.leggauss(DEGREE + 1)
x = (centres[:, None] + points / (4 * CELLS)).ravel()
value, slope = bsplines(2 * CELLS, x), bsplines(2 * CELLS, x, 1)
two_scale = sparse.csr_matrix(np.linalg.lstsq(value, bsplines(CELLS, x), rcond=None)[0].round(12))
truncated = sparse.diags(1.0 * ~new) @ sparse.kron(two_scale, two_scale).tocsc()[:, old]
basis = sparse.hstack([truncated, sparse.eye(len(new), format="csc")[:, new]])
measure = sparse.diags(np.kron(inside, np.outer(weights, weights)).ravel() / (4 * CELLS)**2)
tables = [sparse.kron(along_y, along_x) @ basis for along_y, along_x in ((value, value), (value, slope), (slope, value))]
A = sum(table.T @ measure @ table for table in tables).tocsr()  # of u - div grad u
b = tables[0].T @ measure @ np.kron(np.sin(5 * x), np.exp(x))

meets = A.diagonal() > 0
scale = sparse.diags(A.diagonal()[meets]**-0.5)
assert np.linalg.eigvalsh((scale @ A[meets][:, meets] @ scale).toarray())[0] < 1e-14, "The basis is independent"

space = bpxthb.create_space(degree=DEGREE, cells=(CELLS, CELLS), active=[(1, 2 * i, 2 * j) for j, i in np.argwhere(refined)])
names = np.array([(level, k % size, k // size)
                  for level, size, has in ((0, CELLS + DEGREE, old), (1, 2 * CELLS + DEGREE, new)) for k in np.flatnonzero(has)])
for named, (preset, most) in product((False, True), (("fast", 10), ("bpx", 1000))):
    matrix, load = (A[meets][:, meets], b[meets]) if named else (A, b)
    M = bpxthb.preconditioner(matrix, space, rows=(names[meets, 0], names[meets, 1:]) if named else None, preset=preset)
    u, _ = linalg.cg(matrix, load, M=M, atol=1e-9 * np.linalg.norm(load), maxiter=most)
    residual = np.linalg.norm(load - matrix @ u) / np.linalg.norm(load)
    assert residual < 1e-5, f"{preset} leaves the residual {residual}"
