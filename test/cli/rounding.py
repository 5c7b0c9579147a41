"""A solve that rounding has spoilt fails, and one that it has not spoilt is right. Other types of matrices give the same solution."""
import math
import os
from pathlib import Path

from support.program import reports, run

DEEP = "-dm_thb_dim 1 -mesh front -source 2"
for options, ranks in ((f"{DEEP} -levels 40 -exact 'x*(1-x)+1000'", 1), (f"{DEEP} -levels 34 -exact 'x*(1-x)+1000' -pc_type jacobi", 2),
                       ("-dm_thb_cells 64 -diffusion 'abs(x-.5)<.25&&abs(y-.5)<.25?1e13:1' -pc_type cholesky", 1)):
    result = run(options, ranks)
    assert result.returncode == 1 and "Rounding has taken over" in result.stderr, (options, result.stderr)
for options in "-levels 20 -exact 'x*(1-x)+1000'", "-levels 32 -exact 'x*(1-x)'":
    assert reports(f"{DEEP} {options}")[0]["error_h1"] < 1e-4, options

if "define PETSC_HAVE_HYPRE " in Path(os.environ["PETSC_PREFIX"], "include/petscconf.h").read_text():
    [plain], [hypre] = (reports(f"-mesh corner -levels 3 -dm_mat_type {kind}", ranks=2) for kind in ("aij", "hypre"))
    assert math.isclose(plain["energy"], hypre["energy"], rel_tol=1e-7) and plain["nonzeros"] == hypre["nonzeros"], (plain, hypre)
else:
    print("Skipped: PETSc has no hypre")
