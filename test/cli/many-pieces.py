"""Hundreds of separate squares without a Dirichlet side, each with a solution that lies in the space."""
from pathlib import Path

from support.program import reports, run

SIDE = 20
lines = [f"2 2 {SIDE * SIDE} 0 0"]
for k in range(SIDE * SIDE):
    x, y = 2 * (k % SIDE), 2 * (k // SIDE)
    lines += [f"PATCH {k + 1}", "1 1", "2 2", "0 0 1 1", "0 0 1 1", f"{x} {x + 1} {x} {x + 1}", f"{y} {y} {y + 1} {y + 1}", "1 1 1 1"]
Path("squares.txt").write_text("\n".join(lines) + "\n")

FREE = "-dm_thb_geometry squares.txt -dm_thb_cells 2 -dm_thb_dirichlet none"
for options in ("-source -2 -exact x^2+y -neumann 2*x*nx+ny", "-dm_thb_dof 2 -source 0 -exact x+patch,y -neumann nx,ny",
                "-equation elasticity -poisson_ratio 0 -source 0 -exact x+y,3-x -neumann nx,0"):
    for ranks in 1, 2:
        [report] = reports(f"{FREE} {options} -ksp_rtol 1e-12", ranks)
        assert report["error_l2"] < 1e-8 * report["measure"], (options, report)

result = run(f"{FREE} -source 'x>6&&x<7&&y<1'")
assert result.returncode == 1 and "do not balance on the patches connected to patch 3" in result.stderr, result.stderr
