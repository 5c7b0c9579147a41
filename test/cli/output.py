"""The program's -output, and resuming from it."""
import os
from pathlib import Path

import h5py
import numpy as np

from support.program import reports, run
from support.vtu import read_vtu


def cells(filename):
    with h5py.File(filename) as file:
        return np.unique(file["bpxthb/cells"], axis=0)


def check_resume():
    """The space and its grading come from the file alone."""
    problem = "-adapt -source exp(-40*(x+y)) -ksp_rtol 1e-11"
    space = " -dm_thb_degree 3 -dm_thb_cells 6 -dm_thb_dirichlet 1,3 -dm_thb_admissible h -dm_thb_admissible_class 3 -dm_thb_tile_size 4"
    whole = reports(problem + space + " -adapt_max_levels 5 -output whole.h5")
    first = reports(problem + space + " -adapt_max_levels 3 -output run.h5", 3)
    both = reports(problem + " -adapt_max_levels 5 -dm_thb_load ./run.h5 -output run.h5", 2)
    assert both[:len(first)] == first, "The report has lost its earlier lines"
    rest = both[len(first):]
    assert len(first) > 1 and len(rest) > 1 and rest[0]["iterations"] <= 1
    for field in "cells", "unknowns", "energy":
        assert np.allclose([step[field] for step in first + rest[1:]], [step[field] for step in whole], rtol=1e-9, atol=0)
    assert np.array_equal(cells("run.h5"), cells("whole.h5"))
    assert reports("-dm_thb_load run.h5 -dm_refine 1")[0]["cells"] == 4 * whole[-1]["cells"]


def check_solution():
    """A solution in the space comes out exactly, on the boundary too."""
    reports("-mesh corner -levels 3 -dm_thb_tile_size 2 -exact x*x+x*y -source -2 -ksp_rtol 1e-13 -output u.vtu", 2)
    mesh = read_vtu("u.vtu")
    x, y, _ = mesh.points.T
    assert np.allclose(mesh.point_data["solution"], x * x + x * y, rtol=0, atol=1e-10)


def check_refusals():
    """They come before the solve, and a run that fails leaves the file that is there."""
    Path("kept.svg").write_text("kept")
    for options, cause in ("-output u.png", "must end in"), ("-output no/u.vtu", "No such file"), ("-output kept.svg -dm_thb_dim 3", "3D"):
        done = run(options)
        assert done.returncode and cause in done.stderr and "iterations" not in done.stdout, done.stderr
    assert [path.read_text() for path in Path().glob("kept*")] == ["kept"]


if not os.path.exists(os.environ["BUILD"] + "/bin/bpxthb"):
    print("Skipped: the program is not built")
else:
    check_solution()
    check_refusals()
    if "define PETSC_HAVE_HDF5 " in Path(os.environ["PETSC_PREFIX"], "include/petscconf.h").read_text():
        check_resume()
    else:
        print("Skipped: PETSc has no HDF5")
