"""The program on several patches and on surfaces: patch and boundary, free constants, model meshes, and the rate on the sphere."""
import math
import os
from pathlib import Path

from support.program import reports, run

SHIPPED = Path(os.environ["ROOT"], "tutorials/geometry")
L, FICHERA, SPHERE = (f"-dm_thb_geometry '{SHIPPED / name}.txt'" for name in ("l-shape", "fichera", "sphere"))

# With no data the solution is 0, so the L2 error is the norm of -exact. The patches of the first two have measure 1.
for geometry, patches, measure in (L, 3, 3), (FICHERA, 7, 7), (SPHERE, 6, 4 * math.pi):
    report, = reports(f"{geometry} -dm_thb_cells 4 -source 0 -reaction 1 -dirichlet 0 -exact patch")
    assert report["patches"] == patches and math.isclose(report["measure"], measure, rel_tol=1e-6), report
    assert math.isclose(report["error_l2"] ** 2, sum(k * k for k in range(patches)) * measure / patches, rel_tol=1e-6), report
    assert report["error_h1"] < 1e-8, report

# Three unit intervals with gaps between them, whose boundaries are their six ends.
Path("apart.txt").write_text("1 1 3 0 0\n" + "".join(f"PATCH\n1\n2\n0 0 1 1\n{x} {x + 1}\n1 1\n" for x in (0, 2, 4)))
APART = "-dm_thb_geometry apart.txt -dm_thb_interfaces none -exact x^2+patch -source -2 -neumann 2*x*nx"
# These solutions lie in the space. In the first, the flux is continuous where k jumps; on boundary 1 of the L, x y is 0.
EXACT = [(2, f"{L} -source 0 -diffusion 'patch==2?4:1' -exact 'patch==2?x:4*x'"),
         (1, f"{L} -source 0 -exact x*y -dirichlet 'boundary==1?0:x*y'"),
         (3, f"{L} -source 0 -exact x*y -dm_thb_dirichlet 1 -neumann 'boundary==2?y*nx+x*ny:7'"),
         (2, f"{L} -dm_thb_dirichlet none -dm_thb_basis hb -dm_thb_dof 2 -exact x^2+y,3+x*y -source -2,0 -neumann 2*x*nx+ny,y*nx+x*ny"),
         (1, f"{APART} -dm_thb_dirichlet none"),
         (2, f"{APART} -dm_thb_dirichlet 3 -dm_thb_basis hb")]
for ranks, options in EXACT:
    report, = reports(f"{options} -mesh corner -levels 3 -dm_thb_tile_size 2 -ksp_rtol 1e-12 -estimate", ranks)
    assert max(report["error_l2"], report["error_h1"], report["estimate"]) < 1e-7, (options, report)

result = run("-dm_thb_geometry apart.txt -dm_thb_interfaces none -dm_thb_dirichlet 1,6 -source 2+patch")
assert result.returncode == 1 and "to patch 1: 100% of them" in result.stderr

# x y is an eigenfunction on the sphere, with the eigenvalue 6. The factor is 1 on the sphere, and must not show in the gradient.
HARMONIC = f"{SPHERE} -source 6*x*y -exact '(1+x*y)*(x^2+y^2+z^2)'"
[coarse], [fine] = reports(f"{HARMONIC} -dm_thb_cells 4"), reports(f"{HARMONIC} -dm_thb_cells 8", 2)
assert coarse["error_h1"] / fine["error_h1"] > 3.8 and coarse["error_l2"] / fine["error_l2"] > 7.5, (coarse, fine)
assert math.isclose(fine["energy"], 6 * 4 * math.pi / 15, rel_tol=1e-4), fine

# Each patch gets the model, and the grading across the interfaces keeps the condition number from growing with the levels.
assert reports(f"{L} -mesh third -levels 2 -dm_thb_admissible none")[0]["cells"] == 3 * (81 + 3 * 9)
shallow, deep = (reports(f"{L} -mesh point -levels {levels} -condition")[0] for levels in (8, 14))
assert deep["levels"] == 14, deep
assert deep["lambda_max"] / deep["lambda_min"] < 1.2 * shallow["lambda_max"] / shallow["lambda_min"], (shallow, deep)

for options, quoted in {f"{L} -source boundary": '"boundary"', f"{SPHERE} -output mesh.svg": "cannot show a surface in space"}.items():
    result = run(options)
    assert result.returncode == 1 and quoted in result.stderr and "levels" not in result.stdout, (options, result.stderr)
