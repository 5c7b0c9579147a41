"""The rational basis in the program: the patch test, weights that differ between patches, low degrees, solvers and checkpoints."""
import math
import os

import numpy as np
from support.program import reports, run
from support.vtu import read_vtu

ANNULUS = f"-dm_thb_geometry '{os.environ['ROOT']}/tutorials/geometry/annulus.txt'"
NEUMANN = "-neumann nx+ny"
LINEAR = "-source 0 -exact x+y -ksp_rtol 1e-13 -estimate"


def check_linear(options, ranks=1):
    """What is left is the error of Gauss rules on rational functions."""
    (report,) = reports(f"{options} -dm_thb_rational {LINEAR}", ranks)
    assert report["error_l2"] < 1e-7 and report["error_h1"] < 1e-6 and report["estimate"] < 1e-5, (options, report)
    return report


def write_patches(filename, patches):
    """Each has its degrees, and its control points as (x, y, w), with no inner knots."""
    with open(filename, "w") as file:
        file.write(f"2 2 {len(patches)} 0 0\n")
        for k, (degrees, points) in enumerate(patches):
            rows = [degrees, [p + 1 for p in degrees], *([0] * (p + 1) + [1] * (p + 1) for p in degrees),
                    [x * w for x, _, w in points], [y * w for _, y, w in points], [w for _, _, w in points]]
            file.write(f"PATCH {k + 1}\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows))


def check_patches():
    arc = [(1, 0, 1), (1, 1, math.sqrt(0.5)), (0, 1, 1)]
    write_patches("rings.txt", [([1, 2], [(r * x, r * y, scale * w) for x, y, w in arc for r in (inner, inner + 1)])
                                for inner, scale in ((1, 1), (2, 3))])
    check_linear("-dm_thb_geometry rings.txt -output rings.h5", ranks=2)
    assert check_linear("-dm_thb_load rings.h5")["iterations"] <= 1
    # The second square is the identity, with the factor 1 + y in its numerator and its denominator.
    write_patches("squares.txt", [([1, 1], [(x, y, 1) for y in (0, 1) for x in (0, 1)]),
                                  ([1, 2], [(x, y, w) for y, w in ((0, 1), (1 / 3, 1.5), (1, 2)) for x in (1, 2)])])
    result = run("-dm_thb_geometry squares.txt -dm_thb_rational", ranks=2)
    assert result.returncode == 1 and "side 2 of patch 0 and side 1 of patch 1 differ" in result.stderr, result.stderr


def check_low_degree():
    smooth = f"{ANNULUS} -dm_thb_rational -dm_thb_degree 1 -exact 'sin(x)*exp(y)' -source 0"
    coarse, fine = (reports(f"{smooth} -dm_refine {n}")[0] for n in (1, 2))
    assert abs(math.log2(coarse["error_l2"] / fine["error_l2"]) - 2) < 0.1
    result = run(f"{ANNULUS} -dm_thb_rational -dm_thb_degree 1 -dm_thb_dirichlet none {LINEAR} {NEUMANN}")
    assert result.returncode == 1 and "holds no constants" in result.stderr, result.stderr


def check_solvers():
    for problem in ("-pc_bpxthb_preset bpx", "-pc_bpxthb_preset fast",
                    "-pc_bpxthb_preset fast -dm_thb_dirichlet none -source 0 -neumann nx+ny"):
        plain, rational = (reports(f"{ANNULUS} -mesh front -levels 4 {problem} -dm_thb_rational {flag}")[0] for flag in (0, 1))
        assert rational["iterations"] <= plain["iterations"] + 2, (problem, plain, rational)


def check_files():
    check_linear(f"{ANNULUS} -mesh corner -dm_thb_cells 8 -levels 3 -dm_thb_dirichlet 1,3 {NEUMANN} -output u.h5,u.vtu", ranks=3)
    mesh = read_vtu("u.vtu")
    assert np.allclose(mesh.point_data["solution"], mesh.points.sum(axis=1), rtol=0, atol=1e-7)
    (resumed,) = reports(f"-dm_thb_load u.h5 {LINEAR} {NEUMANN} -ksp_rtol 1e-10")
    assert resumed["iterations"] == 0 and resumed["error_l2"] < 1e-7, resumed
    (plain,) = reports(f"-dm_thb_load u.h5 {LINEAR} {NEUMANN} -dm_thb_rational 0")
    assert plain["iterations"] > 0 and plain["error_l2"] > 1e-5, plain


check_linear(f"{ANNULUS} -dm_thb_degree 3 -dm_thb_dirichlet none {NEUMANN} -mesh front -levels 3 -dm_thb_basis hb", ranks=2)
check_patches()
check_low_degree()
check_solvers()
check_files()
