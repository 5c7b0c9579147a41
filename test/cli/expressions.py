"""The program's expressions: what they mean, pure Neumann problems, and what is said of bad ones."""
import math

from support.program import reports, run

# With no source and no boundary values the solution is 0, so the errors are the norms of -exact on the unit square.
NORMS = {
    "-x^2+2*x^2": (math.sqrt(1 / 5), math.sqrt(4 / 3)),
    "2^3^2*2^-9*log(e)*4*atan2(1,1)/pi*(y<2?x:0)": (math.sqrt(1 / 3), 1),
    "-sin(pi*x)": (math.sqrt(1 / 2), math.pi * math.sqrt(1 / 2)),
}
for text, norms in NORMS.items():
    report, = reports(f"-source 0 -dirichlet 0 -exact '{text}'")
    assert all(math.isclose(report[name], norm, rel_tol=1e-9) for name, norm in zip(("error_l2", "error_h1"), norms)), (text, report)

# Polynomials of the space come out exactly; without a Dirichlet side, with the mean of -exact.
MESH = "-mesh corner -levels 3 -dm_thb_tile_size 2 -ksp_rtol 1e-12 -estimate"
FLOATING = "-dm_thb_dirichlet none -dm_thb_dof 2 -exact x^2+y,3+x*y -source -2,0 -neumann 2*x*nx+ny,y*nx+x*ny"
for ranks, options in [(1, FLOATING), (3, f"{FLOATING} -dm_thb_basis hb"), (1, "-dm_thb_dirichlet none -reaction 2 -source 1 -exact 0.5"),
                       (2, "-dm_thb_dirichlet 1,2 -dm_thb_cells 4 -dm_thb_degree 1 -source 0 -diffusion x<0.5?1:4 -exact x<0.5?4*x:1.5+x")]:
    report, = reports(f"{MESH} {options}", ranks)
    assert max(report["error_l2"], report["error_h1"], report["estimate"]) < 1e-8, (options, report)

FAULTS = {
    "-source '1 + foo*x'": 'position 5: Unexpected token "foo"',
    "-exact sin(x": "-exact has a fault at position 6: Missing parenthesis\n  sin(x\n       ^",
    "-source nx": '"nx"',
    "-reaction x**2": "position 2: Write a power with ^",
    "-diffusion x=1?1:2": "Compare with ==",
    "-source 0,5": "has 2 values",
    "-source ''": "-source needs an expression",
    "-source sqrt(0.9-x)": "The source is nan at (0.9",
    "-diffusion 0.9-y": "it must be positive",
    "-dirichlet 1/(1-x)": "The Dirichlet value is inf at (1, ",
    "-dm_thb_dirichlet 1 -neumann log(ny+1)": "The Neumann value is -inf",
    "-source 0 -dirichlet 0 -exact sqrt(-x)": "The exact solution is nan",
    "-dm_thb_dirichlet none -source 0 -exact sqrt(-x)": "The exact solution is nan",
    "-adapt -adapt_theta 2": "-adapt_theta is 2",
    "-adapt -adapt_max_levels 0": "-adapt_max_levels is 0",
    "-adapt -adapt_tol -1": "-adapt_tol is -1",
    "-output mesh.svg,mesh.png": "mesh.png",
}
for options, quoted in FAULTS.items():
    result = run(f"{options} -dm_thb_tile_size 2", 3 if "0.9" in options else 1)
    assert result.returncode == 1 and result.stderr.count("bpxthb: ") == 1 and quoted in result.stderr, (options, result.stderr)
    assert "levels" not in result.stdout, f"{options} was solved"

result = run("-help")
assert result.returncode == 0 and "levels  1" not in result.stdout
assert result.stdout.startswith("Solves") and result.stdout.split("\n  -")[1].startswith("mesh"), result.stdout[:2000]
for option in "-neumann", "-problem", "-adapt_tol", "-output", "-dm_thb_degree", "-pc_bpxthb_preset", "-ksp_rtol":
    assert f"  {option} " in result.stdout or f"  {option}: " in result.stdout, f"-help lacks {option}"
