"""Problems that are hard for a multilevel method: singular ones, high contrasts, slender parts, and high degrees on adaptive meshes."""
import math
import os

from support.patches import revolved, write
from support.program import reports, run

FAST = "-pc_bpxthb_preset fast"
PLATE = f"-dm_thb_geometry '{os.environ['ROOT']}/tutorials/geometry/plate-with-hole.txt' -source 'sin(4*x)*cos(3*y)>0.4'"


def solve(options, ranks=1):
    return reports(options, ranks)[-1]


# The source is an eigenfunction, with the eigenvalue 8 pi^2 and a square integral of 1/4. The coarsest level has one function.
found = solve(f"{FAST} -dm_thb_periodic x,y -dm_thb_cells 1 -dm_refine 2 -source 'sin(2*pi*x+1)*cos(2*pi*y)'")
assert math.isclose(found["energy"], 1 / (32 * math.pi**2), rel_tol=0.05), found

# The flux sin(pi x) / pi crosses a strip that hardly conducts. Smooth splines make that a little narrower.
STRIP = "-dm_thb_cells 16 -dm_refine 2 -dm_thb_dirichlet none -source 'cos(pi*x)' -diffusion 'abs(x-.5)<.125?1e-10:1'"
for preset, most, ranks in ("fast", 12, 1), ("fast", 12, 2), ("bpx", 48, 1):
    found = solve(f"{STRIP} -pc_bpxthb_preset {preset}", ranks)
    assert math.isclose(found["energy"], 1e10 * (1 / 8 + math.sqrt(2) / (4 * math.pi)) / math.pi**2, rel_tol=0.05), found
    assert found["iterations"] <= most, found

# PETSc's default solver would stop early on a stiff disc or a soft ring.
for diffusion in "hypot(x-.31,y-.27)<.17?1e8:1", "abs(hypot(x-.4,y-.4)-.25)<.04?1e-8:1":
    problem = f"-dm_refine 3 -diffusion '{diffusion}'"
    energy = solve(f"{problem} -pc_type cholesky")["energy"]
    for preset in "fast", "bpx":
        found = solve(f"{problem} -ksp_type gmres -ksp_rtol 1e-5 -pc_bpxthb_preset {preset}")
        assert math.isclose(found["energy"], energy, rel_tol=1e-3), (found, energy)

# Coarse functions bridge the soft gaps of a meander.
GAPS = "abs(15*x-floor(15*x+.5))<.19 && x>.03 && x<.97 && (cos(pi*floor(15*x+.5))<0 ? y<.9 : y>.1)"
found = solve(f"{FAST} -equation elasticity -source 0 -neumann 'boundary==2,0' -dm_thb_dirichlet 1 -dm_refine 4 -young '{GAPS} ? 1e-8 : 1'")
assert found["iterations"] <= 20, found

# At degree 6 the smoothers need the rim where two levels meet, and fill across a seam. At degree 3 they pay for neither.
ADAPT = f"{PLATE} {FAST} -adapt -adapt_max_unknowns 2000"
assert max(step["iterations"] for step in reports(f"{ADAPT} -dm_thb_degree 6")) <= 12
assert "exact solve on the rim" in run(f"{ADAPT} -dm_thb_degree 6 -ksp_view").stdout
assert solve(f"{FAST} {write('seam.txt', [revolved([1, 2])])} -dm_thb_degree 6 -dm_refine 1")["iterations"] <= 12
view = run(f"{ADAPT} -dm_thb_degree 3 -ksp_view").stdout
assert "IC(0)" in view and "rim" not in view and "IC(1)" not in view, view

# Left unmended, a factor of degree 5 overshoots. The bound notices, and the solve starts again with the guard and ends where it should.
QUINTIC = f"{PLATE} -dm_thb_degree 5 -adapt -adapt_max_unknowns 500"
UNMENDED = f"{QUINTIC} {FAST} -pc_bpxthb_probe false -pc_bpxthb_rim false"
energy = solve(f"{QUINTIC} -pc_type cholesky")["energy"]
for solver, ranks in ("cg", 1), ("gmres", 1), ("cg", 2):
    assert math.isclose(solve(f"{UNMENDED} -ksp_type {solver} -ksp_rtol 1e-10", ranks)["energy"], energy, rel_tol=1e-8)
assert "has overshot" in run(f"{UNMENDED} -ksp_view").stdout
assert "has overshot" not in run(f"{UNMENDED} -pc_bpxthb_guard -ksp_view").stdout + view
