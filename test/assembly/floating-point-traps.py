"""Assembly, boundary values, both presets, the estimator and the writers raise no floating-point exception under -fp_trap."""
import os

from support.program import reports

GEOMETRY = f"-dm_thb_geometry {os.environ['ROOT']}/tutorials/geometry"

for ranks, options in [
        (2, "-problem curved-l"),
        (1, "-problem curved-l -adapt -adapt_max_unknowns 600 -pc_bpxthb_preset fast -output out.vtu"),
        (1, "-mesh corner -levels 4 -dirichlet 1e10*x -output out.svg"),
        (1, f"{GEOMETRY}/thick-annulus.txt -dm_thb_cells 3 -dm_refine 1 -source 0 -exact x*y -dm_thb_dirichlet 1,3 -pc_bpxthb_preset fast"),
        (1, "-dm_thb_dirichlet none -source cos(pi*x) -dm_refine 2 -pc_bpxthb_preset fast")]:
    assert reports(f"-fp_trap {options}", ranks), options
