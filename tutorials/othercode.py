"""Stands for somebody else's THB-spline code: dense NumPy, which knows nothing of bpxthb.

The space has degree 2 on the unit square, and is refined towards the origin. As a program, this exports the stiffness matrix to
system.mtx, and the basis to basis.xml in G+Smo's format.
"""
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

DEGREE, CELLS = 2, 5
CORNER = {1: 6, 2: 8, 3: 12}  # level l has the first CORNER[l] cells of that level along both directions


class System(NamedTuple):
    """In natural numbering: by level, then by tensor index with x fastest. Functions on the boundary are left out."""
    matrix: Array
    load: Array  # for u = x (1 - x) y (1 - y)
    functions: list[tuple[int, int, int]]  # level and indices


def knots(level: int) -> Array:
    cells = CELLS << level
    return np.clip(np.arange(-DEGREE, cells + DEGREE + 1) / cells, 0.0, 1.0)


def bsplines(level: int, x: Array) -> tuple[Array, Array]:
    """The values and slopes of the B-splines that vanish at both ends, with a row for each point."""
    t, x = knots(level), x[:, None]
    value = slope = 1.0 * ((t[:-1] <= x) & (x < t[1:]))
    for p in range(1, DEGREE + 1):
        share = value / np.maximum(t[p:] - t[:-p], 1e-300)
        slope = p * (share[:, :-1] - share[:, 1:])
        value = (x - t[:-p - 1]) * share[:, :-1] + (t[p + 1:] - x) * share[:, 1:]
    return value[:, 1:-1], slope[:, 1:-1]


def basis(x: Array) -> tuple[Array, list[tuple[int, int, int]]]:
    """The THB-splines as columns of coefficients on the finest level. The points x are to be several in each finest cell."""
    functions = [(0, i, j) for j in range(1, CELLS + DEGREE - 1) for i in range(1, CELLS + DEGREE - 1)]
    columns = np.eye(len(functions))
    for level, size in CORNER.items():
        two_scale = np.linalg.lstsq(bsplines(level, x)[0], bsplines(level - 1, x)[0], rcond=None)[0].round(12)
        stays = [old < level - 1 or max(i, j) >= size // 2 for old, i, j in functions]
        new = [(level, i, j) for j in range(1, size) for i in range(1, size)]
        rows = [(j - 1) * len(two_scale) + i - 1 for _, i, j in new]
        columns = np.kron(two_scale, two_scale) @ columns[:, stays]
        columns[rows] = 0  # the truncation
        columns = np.hstack([columns, np.eye(len(columns))[:, rows]])
        functions = [function for function, kept in zip(functions, stays) if kept] + new
    return columns, functions


def assemble() -> System:
    cells = CELLS << max(CORNER)
    points, weights = np.polynomial.legendre.leggauss(DEGREE + 1)  # type: ignore[no-untyped-call]
    x, w = (np.arange(cells)[:, None] + (points + 1) / 2).ravel() / cells, np.tile(weights, cells) / (2 * cells)
    value, slope = bsplines(max(CORNER), x)
    mass, stiffness = value.T * w @ value, slope.T * w @ slope
    one, bubble = w @ value, w * x * (1 - x) @ value
    columns, functions = basis(x)
    matrix = columns.T @ (np.kron(mass, stiffness) + np.kron(stiffness, mass)) @ columns
    return System(matrix, 2 * (np.kron(one, bubble) + np.kron(bubble, one)) @ columns, functions)


def export() -> None:
    matrix = assemble().matrix
    entries = [f"{i + 1} {j + 1} {matrix[i, j]:.17g}\n" for i, j in np.argwhere(np.tril(matrix))]
    header = f"%%MatrixMarket matrix coordinate real symmetric\n{len(matrix)} {len(matrix)} {len(entries)}\n"
    Path("system.mtx").write_text(header + "".join(entries), encoding="ascii")
    vector = f'<KnotVector degree="{DEGREE}">{" ".join(map(str, knots(0)))}</KnotVector>'
    directions = "".join(f'<Basis type="BSplineBasis" index="{d}">{vector}</Basis>\n' for d in range(2))
    boxes = "".join(f'<box level="{level}">0 0 {size} {size}</box>\n' for level, size in CORNER.items())
    Path("basis.xml").write_text(f'<xml><Basis type="THBSplineBasis2" id="0">\n<Basis type="TensorBSplineBasis2">\n{directions}</Basis>\n'
                                 f"{boxes}</Basis></xml>\n", encoding="ascii")


if __name__ == "__main__":
    export()
