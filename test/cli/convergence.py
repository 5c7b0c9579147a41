"""Smooth solutions on curved domains, with all kinds of data, converge at the rates of the theory, and the estimate follows the error.

With the argument `full` it takes finer meshes and more degrees, and prints the rates.
"""
import math
import os
import sys

from support.program import reports

FULL = sys.argv[1:] == ["full"]
GEOMETRY = {1: "rod.txt", 2: f"{os.environ['ROOT']}/tutorials/geometry/annulus.txt",
            3: f"{os.environ['ROOT']}/tutorials/geometry/thick-annulus.txt"}
# Dimension, degree, level-0 cells, ranks and basis.
CASES = [(1, 1, 16, 1, "thb"), (1, 4, 32, 1, "hb"), (2, 1, 16, 1, "thb"), (2, 2, 16, 3, "hb"), (2, 3, 24, 1, "thb"), (3, 2, 6, 1, "thb")]
if FULL:
    CASES = [(dim, p, (32, 32, 12)[dim - 1], 1, "thb") for dim in (1, 2, 3) for p in range(1, 4 if dim == 3 else 5)]


def problem(dim):
    """u = sin(a . x), with k = 2 + x and c = 1 + y^2."""
    a = [2, 1.4, 1][:dim]
    phase, normal = ("+".join(f"{factor}*{prefix}{name}" for factor, name in zip(a, "xyz")) for prefix in ("", "n"))
    source = f"((2+x)*{sum(factor ** 2 for factor in a)}+1+y^2)*sin({phase})-{a[0]}*cos({phase})"
    return f"-exact sin({phase}) -diffusion 2+x -reaction 1+y^2 -source {source} -neumann (2+x)*cos({phase})*({normal})"


with open("rod.txt", "w") as rod:
    rod.write("1 1 1 0 0\nPATCH 1\n2\n3\n0 0 0 1 1 1\n0 0.6 2\n1 0.8 1\n")

for dim, p, cells, ranks, basis in CASES:
    corner = ",".join(["1"] + ["0"] * dim + [str(cells)] * dim)
    space = (f"-dm_thb_geometry '{GEOMETRY[dim]}' -dm_thb_degree {p} -dm_thb_cells {cells} -dm_thb_basis {basis} -dm_thb_boxes {corner} "
             f"-dm_thb_dirichlet {('1', '1,4', '1,4,5')[dim - 1]}")
    coarse, fine = (reports(f"{space} -dm_refine {n} {problem(dim)} -estimate -ksp_rtol 1e-13", ranks)[0] for n in (0, 1))
    rate = {name: math.log2(coarse[name] / fine[name]) for name in ("error_l2", "error_h1", "estimate")}
    effectivity = fine["estimate"] / fine["error_h1"]
    found = f"{dim}D, degree {p}: " + ", ".join(f"{name} {value:.2f}" for name, value in rate.items()) + f", effectivity {effectivity:.1f}"
    if FULL:
        print(found, flush=True)
    assert all(-0.1 < rate[name] - p - (name == "error_l2") < 0.5 for name in rate), found
    assert 1 < effectivity < 20, found
