"""A solve, a checkpoint and a picture on ranks that share no memory and talk through TCP, as those on the nodes of a cluster may."""
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

from support.program import reports, run
from support.vtu import read_vtu

# Open MPI's settings. All but the last keep it to TCP on the loopback interface, and the last makes it report its connections.
TRANSPORT = {"pml": "ob1", "btl": "self,tcp", "btl_tcp_if_include": "lo", "oob_tcp_if_include": "lo", "osc": "^sm", "coll": "^sm,han",
             "sharedfp": "^sm", "btl_base_verbose": "30"}
# The solution lies in the space, so it comes out exactly.
PROBLEM = "-exact x*x+x*y -source -2 -pc_bpxthb_preset fast -ksp_rtol 1e-13"


def skip_unless(condition, reason):
    if not condition:
        print(f"Skipped: {reason}")
        sys.exit()


def check_picture(filename):
    picture = read_vtu(filename)
    x, y, _ = picture.points.T
    assert np.allclose(picture.point_data["solution"], x * x + x * y, rtol=0, atol=1e-9)
    return len(x)


version = subprocess.run([*shlex.split(os.environ["MPIEXEC"]), "--version"], capture_output=True, text=True, check=False).stdout
skip_unless("open-mpi" in version, "the launcher is not Open MPI's")
skip_unless(Path(os.environ["BUILD"], "bin/bpxthb").exists(), "the program is not built")
skip_unless("define PETSC_HAVE_HDF5 " in Path(os.environ["PETSC_PREFIX"], "include/petscconf.h").read_text(), "PETSc has no HDF5")
os.environ.update({f"OMPI_MCA_{name}": value for name, value in TRANSPORT.items()})

first = run(f"{PROBLEM} -mesh front -levels 7 -output run.h5,first.vtu", 4)
assert first.returncode == 0, first.stderr
assert "attempting to connect()" in first.stderr, "No message has gone through TCP"
[resumed] = reports(f"{PROBLEM} -dm_thb_load run.h5 -output resumed.vtu", 3)
assert resumed["levels"] == 7 and resumed["error_h1"] < 1e-8, resumed
assert check_picture("first.vtu") == check_picture("resumed.vtu")
