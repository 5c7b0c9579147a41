"""Writes two checkpoints with h5py, as docs/file-formats.md describes them. `bpxthb -dm_thb_load FILE` reads them."""
import h5py
import numpy as np


def square(level: int, n: int) -> list[tuple[int, int, int]]:
    """The level and the indices of the n x n cells or B-splines at the origin."""
    return [(level, i, j) for j in range(n) for i in range(n)]


def greville(level: int, i: int, j: int) -> list[float]:
    return [np.clip([k - 1, k], 0, 4 << level).mean() / (4 << level) for k in (i, j)]


def write_annulus(name: str) -> None:
    """Version 1: a mesh of two levels on the annulus, with a field that equals the two parameters."""
    cells = [c for c in square(0, 4) if c not in square(0, 2)] + square(1, 4)
    functions = [f for f in square(0, 6) if f not in square(0, 2)] + square(1, 4)
    fixed = [(level, i, j) for level, i, j in functions if i == 0 or j == (4 << level) + 1]
    w = np.sqrt(0.5)

    with h5py.File(name, "w") as file:
        g = file.create_group("bpxthb")
        g["version"] = 1
        g["degree"] = [2, 2]
        g["knots_x"] = g["knots_y"] = [0, 0, 0, 0.25, 0.5, 0.75, 1, 1, 1]
        g["truncated"] = 1
        g["dirichlet"] = [1, 0, 0, 1]
        g["cells"] = cells
        g["components"] = 2
        g["admissibility"] = [2, 3]
        g["geometry/degree"] = [1, 2]
        g["geometry/knots_x"] = [0, 0, 1, 1]
        g["geometry/knots_y"] = [0, 0, 0, 1, 1, 1]
        g["geometry/points"] = [[1, 0, 1], [2, 0, 1], [w, w, w], [2 * w, 2 * w, w], [0, 1, 1], [0, 2, 1]]
        g["fields/parameters"] = [greville(*f) for f in functions if f not in fixed]
        g["boundary/parameters"] = [greville(*f) for f in fixed]


def write_rectangle(name: str) -> None:
    """Version 3: the rectangle (0,2) x (0,1) as two patches, of which the second has v running downwards, with the field x + 2y."""
    u = [0.0, 0, 0, 1, 1, 1]
    v = [[0, 0, 0, 0.25, 1, 1, 1], [0, 0, 0, 0.75, 1, 1, 1]]
    # The last column of patch 0 is the first of patch 1, and stands there.
    functions = [(patch, i, j) for patch in (0, 1) for j in range(4) for i in range(2 + patch)]
    fixed = [(patch, i, j) for patch, i, j in functions if i == 2 * patch or j in (0, 3)]

    def value(patch: int, i: int, j: int) -> float:
        t = (v[patch][j + 1] + v[patch][j + 2]) / 2
        return patch + i / 2 + 2 * (1 - t if patch else t)

    with h5py.File(name, "w") as file:
        g = file.create_group("bpxthb")
        g["version"] = 3
        g["problem"] = "-source 0\n-exact x+2*y\n"
        g["degree"] = [2, 2]
        g["truncated"] = 1
        g["knot_counts"] = [[6, 7], [6, 7]]
        g["knots"] = u + v[0] + u + v[1]
        g["interfaces"] = [[0, 2, 1, 1, 0, 1, 0, 1]]
        g["dirichlet"] = [[1, 0, 1, 1], [0, 1, 1, 1]]
        g["cells"] = [(patch, 0, 0, j) for patch in (0, 1) for j in (0, 1)]
        g["geometry/degree"] = [[1, 1], [1, 1]]
        g["geometry/knot_counts"] = [[4, 4], [4, 4]]
        g["geometry/knots"] = [0, 0, 1, 1] * 4
        g["geometry/points"] = [[0, 0, 1], [1, 0, 1], [0, 1, 1], [1, 1, 1], [1, 1, 1], [2, 1, 1], [1, 0, 1], [2, 0, 1]]
        g["geometry/boundary_count"] = 2
        g["geometry/boundaries"] = [[1, 0, 2, 2], [0, 1, 2, 2]]
        g["fields/solution"] = [value(*f) for f in functions if f not in fixed]
        g["boundary/solution"] = [value(*f) for f in fixed]


write_annulus("annulus.h5")
write_rectangle("rectangle.h5")
