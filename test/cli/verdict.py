"""The report's residual, the exit status and the cause of a failed or wrong solve, and guesses that are worse than zero."""
import json
import math
import os
from pathlib import Path

from support.program import reports, run

SINE = "sin(pi*x)*sin(pi*y)"


def failure(options, ranks=1):
    """The message and the report of a run that must fail."""
    result = run(f"{options} -report report.json", ranks)
    assert result.returncode == 1 and result.stderr.count("bpxthb: ") == 1, (options, result.stderr)
    report = json.loads(Path("report.json").read_text(encoding="utf-8"))
    assert not report["converged"], (options, report)
    return result.stderr, report


def check_residual():
    """With hat functions on 8 cells of a line, one step of Jacobi leaves 1/2 of b in the two outer rows, and all of it in the other 5."""
    for ranks in 1, 3:
        message, report = failure("-dm_thb_dim 1 -dm_thb_degree 1 -dm_thb_tile_size 2 -ksp_type preonly -pc_type jacobi", ranks)
        assert math.isclose(report["residual"], math.sqrt(5.5 / 7), rel_tol=1e-12) and "fixed number of steps" in message, (report, message)
    assert reports("-source 0")[0]["residual"] == 0
    assert 0 < reports("-ksp_norm_type unpreconditioned -ksp_rtol 1e-5")[0]["residual"] <= 1e-5


def check_causes():
    assert "Raise -ksp_max_it" in failure("-dm_refine 1 -ksp_max_it 2")[0]
    assert "indefinite" in failure("-dm_refine 1 -reaction x<0.9?0:-1e5 -pc_type jacobi -dm_thb_tile_size 4", 2)[0]
    # A factor of 1e-20 in one block of the preconditioner hides half of the residual from the preconditioned norm.
    message, report = failure("-dm_thb_dof 2 -pc_type fieldsplit -pc_fieldsplit_block_size 2 -pc_fieldsplit_type additive "
                              "-fieldsplit_pc_type lu -fieldsplit_1_ksp_type richardson -fieldsplit_1_ksp_richardson_scale 1e-20 "
                              "-fieldsplit_1_ksp_max_it 1")
    assert math.isclose(report["residual"], math.sqrt(0.5), rel_tol=1e-9) and "wrongly scaled" in message, (report, message)


def check_indefinite():
    """It is solved as by LU, whose error is 3.2e-6, or refused with its cause."""
    for solver in "", "-ksp_type gmres", "-pc_bpxthb_preset fast":
        result = run(f"-dm_refine 2 -reaction -1000 -source (2*pi^2-1000)*{SINE} -exact {SINE} {solver} -report report.json")
        if result.returncode:
            assert "indefinite" in result.stderr, result.stderr
        else:
            assert json.loads(Path("report.json").read_text(encoding="utf-8"))["error_l2"] < 1e-5, solver


def check_no_false_alarm():
    """Loose and unreachable tolerances, and systems whose residual is large although their solution is right."""
    for options in ("-ksp_rtol 1e-2", "-ksp_atol 1e-3 -pc_type jacobi", "-ksp_rtol 1e-30", "-ksp_type preonly -pc_type lu -reaction -1000",
                    "-diffusion hypot(x-.5,y-.5)<.25?1e10:1", "-dm_thb_dirichlet none -reaction 1e-8 -source x"):
        assert reports(f"-dm_refine 2 {options}")[0]["converged"], options


def check_units():
    """The energy is proportional to f^2 / k."""
    plain, scaled = reports("-dm_refine 1")[0], reports("-dm_refine 1 -source 1e-60")[0]
    assert math.isclose(scaled["energy"], 1e-120 * plain["energy"], rel_tol=1e-7), scaled


def check_guess():
    """The solve goes exactly as it does without the checkpoint's solution."""
    reports("-dm_refine 1 -dm_thb_tile_size 4 -output run.h5")
    for options, ranks in ("-diffusion 2e11", 1), ("-source 0", 1), ("-source -1e-3 -ksp_type gmres", 2):
        [loaded], [fresh] = (reports(f"{space} -dm_thb_tile_size 4 {options}", ranks) for space in ("-dm_thb_load run.h5", "-dm_refine 1"))
        assert loaded["iterations"] == fresh["iterations"], (loaded, fresh)
        assert math.isclose(loaded["energy"], fresh["energy"], rel_tol=1e-9), (loaded, fresh)


check_residual()
check_causes()
check_indefinite()
check_no_false_alarm()
check_units()
if "define PETSC_HAVE_HDF5 " in Path(os.environ["PETSC_PREFIX"], "include/petscconf.h").read_text():
    check_guess()
else:
    print("Skipped: PETSc has no HDF5")
