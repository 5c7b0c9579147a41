"""Elasticity with linear solutions, which the space holds: supports, materials, free bodies, files, solvers and refusals."""
import os

import numpy as np
from support.program import reports, run
from support.vtu import read_vtu

GEOMETRY = f"{os.environ['ROOT']}/tutorials/geometry"
ELASTIC = "-equation elasticity -source 0 -ksp_rtol 1e-13 -dm_thb_cells 4"
ANNULUS = f"-dm_thb_geometry '{GEOMETRY}/annulus.txt' -dm_thb_rational"
THICK = f"-dm_thb_geometry '{GEOMETRY}/thick-annulus.txt' -dm_thb_rational -dm_thb_cells 2"
# With E = 1 and nu = 0.3, a unit stress along x makes these displacements, in plane strain and in space.
PULLED, PULLED_3D = "-neumann nx,0 -exact 0.91*x,-0.39*y", "-neumann nx,0,0 -exact x,-0.3*y,-0.3*z"
# Gauss rules do not integrate the rational functions exactly, so the patch test holds up to their error.
QUADRATURE = 1e-6


def check_exact(options, ranks=1, tolerance=1e-9):
    (report,) = reports(f"{ELASTIC} {options} -estimate", ranks)
    assert report["error_l2"] < tolerance and report["error_h1"] < 10 * tolerance and report["estimate"] < 100 * tolerance, options
    return report


def check_refused(options, *texts, ranks=1):
    result = run(options, ranks)
    assert result.returncode == 1 and all(text in result.stderr for text in texts), (options, result.stderr)


def check_patch_test():
    check_exact(f"{ANNULUS} -dm_thb_cells 8 -exact 1+x+2*y,3*x-y -mesh corner -levels 3", ranks=3, tolerance=QUADRATURE)
    check_exact(f"{ANNULUS} -dm_thb_cells 8 {PULLED} -fixed_x 4 -fixed_y 3 -dm_thb_degree 3", tolerance=QUADRATURE)
    check_exact(f"{THICK} -dm_thb_cells 2,8,1 {PULLED_3D} -dm_thb_dirichlet 1 -pc_bpxthb_preset fast", tolerance=QUADRATURE)
    check_exact("-dm_thb_dim 1 -poisson_ratio 0 -young 2 -dm_thb_dirichlet 1 -neumann 1 -exact x/2")


def check_materials():
    """Patch 1 of two in a row is four times as stiff. The traction does not jump between them, though the strain does."""
    with open("row.txt", "w") as row:
        row.write("2 2 2 0 0\n" + "".join(f"PATCH {k + 1}\n1 1\n2 2\n0 0 1 1\n0 0 1 1\n{k} {k + 1} {k} {k + 1}\n0 0 1 1\n1 1 1 1\n"
                                          for k in range(2)))
    check_exact("-dm_thb_geometry row.txt -young 'patch==1?4:1' -poisson_ratio 0 -dm_thb_dirichlet 1 -neumann nx,0 "
                "-exact 'patch==1?(3+x)/4:x,0' -output row.vtu", ranks=2)
    mesh = read_vtu("row.vtu")
    x = mesh.points[:, 0]
    assert np.allclose(mesh.point_data["von_mises"], 1) and np.allclose(mesh.point_data["displacement"][:, 0], np.minimum(x, (3 + x) / 4))
    check_exact(f"-dm_thb_geometry row.txt -dm_thb_interfaces none -dm_thb_dirichlet none {PULLED}", ranks=3)


def check_free_bodies():
    """The solution takes the rigid motion of -exact."""
    check_exact("-dm_thb_dirichlet none -neumann nx,0 -exact 0.91*x+2-y,x-0.39*y -mesh corner -levels 3 -dm_thb_basis hb", ranks=2)
    check_exact(f"-fixed_x 1 {PULLED} -pc_bpxthb_preset fast")
    check_exact(f"-fixed_x 3 -fixed_y 1 {PULLED} -pc_type cholesky")  # it can still turn about the origin
    check_exact(f"-dm_thb_dim 3 -dm_thb_cells 2 -fixed_z 6 {PULLED_3D}", ranks=2)
    check_exact("-dm_thb_periodic x -dm_thb_cells 6 -dm_thb_dirichlet none -neumann ny,0 -exact 2.6*y,0")  # the seam keeps it from turning
    for loads in ("-source 0,-1", "-source 0 -neumann 'boundary>2?ny:0,0'", "-fixed_x 1 -source 0,1"):
        check_refused(f"-equation elasticity -dm_thb_dirichlet none {loads}", "do not balance", ranks=2)


def check_solvers():
    beam = "-equation elasticity -dm_thb_dirichlet 1 -source 0,-1e4 -young 2e11 -fixed_x 2 -mesh front -levels 4"
    (direct,) = reports(f"{beam} -ksp_type preonly -pc_type cholesky -pc_factor_mat_ordering_type nd -output beam.h5")
    for solver, most in (("-pc_bpxthb_preset bpx", 90), ("-pc_bpxthb_preset fast", 12), ("-pc_type gamg", 60)):
        (report,) = reports(f"{beam} {solver}", ranks=2)
        assert report["iterations"] <= most and abs(report["energy"] / direct["energy"] - 1) < 1e-7, (solver, report)
    (resumed,) = reports("-equation elasticity -source 0,-1e4 -young 2e11 -fixed_x 2 -dm_thb_load beam.h5", ranks=2)
    assert resumed["iterations"] == 0 and abs(resumed["energy"] / direct["energy"] - 1) < 1e-9, resumed


def check_refusals():
    for options, *texts in (("-young 'x>0.5?0:1'", "Young's modulus is 0 at (0.5", "positive"),
                            ("-poisson_ratio 0.5", "Poisson ratio is 0.5 at (", "below 1/2"),
                            ("-poisson_ratio 'sqrt(x-2)'", "Poisson ratio is nan at ("),
                            ("-source 1,2,3", "has 3 values"), ("-diffusion 2", "in place of -diffusion"), ("-dm_thb_dof 3", "not 3"),
                            ("-fixed_z 1", "2D does not have"), ("-fixed_x 5", "no boundary 5"),
                            ("-fixed_x 1,2.5", "numbers of boundaries"),
                            (f"-dm_thb_geometry '{GEOMETRY}/sphere.txt'", "surface in space")):
        check_refused(f"-equation elasticity {options}", *texts)
    check_refused("-equation elasticity -poisson_ratio 'x+y>1.9?0.6:0'", "Poisson ratio is 0.6 at (0.9", ranks=3)
    check_refused("-young 2", "needs -equation elasticity")


check_patch_test()
check_materials()
check_free_bodies()
check_solvers()
check_refusals()
