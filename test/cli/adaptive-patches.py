"""-adapt on several patches: the optimal rate on the L, the same meshes on any ranks, resuming, and the tutorial on Fichera's corner."""
import math
import os
import shlex
import subprocess

from support.program import reports, run

ROOT = os.environ["ROOT"]
# r^(2/3) sin(2 phi / 3), where phi runs from 0 to 3 pi / 2. The angle of atan2 is phi - 3 pi / 4, which puts the branch cut outside.
LOOP = f"-dm_thb_geometry '{ROOT}/tutorials/geometry/l-shape.txt' -source 0 -exact 'hypot(x,y)^(2/3)*cos(2/3*atan2(-x-y,y-x))' -adapt"


def meshes(steps):
    return [(step["levels"], step["cells"], step["functions"], step["nonzeros"]) for step in steps]


def rate(first, last):
    """From two pairs of unknowns and error."""
    return math.log(first[1] / last[1]) / math.log(last[0] / first[0])


for p in 2, 3, 4:
    options = f"{LOOP} -dm_thb_degree {p} -dm_thb_cells 4 -pc_bpxthb_preset fast"
    steps = reports(f"{options} -adapt_max_unknowns 3000")
    errors = [(step["unknowns"], step["error_h1"]) for step in steps]
    assert rate(errors[-4], errors[-1]) > 0.95 * p / 2, f"degree {p}: {errors}"
    assert all(1 < step["estimate"] / step["error_h1"] < 10 for step in steps), f"degree {p}: the estimate strays from the error"
    parallel = reports(f"{options} -adapt_max_unknowns {steps[7]['unknowns']} -dm_thb_tile_size 4", 3)
    assert meshes(parallel) == meshes(steps[:8]), f"degree {p}: three ranks refine otherwise"

# A run goes on from its checkpoint, where the solution is already the answer.
if "HDF5" in run("-output probe.h5").stderr:
    print("Skipped: resuming needs HDF5")
else:
    steps = reports(f"{LOOP} -adapt_max_levels 6")
    reports(f"{LOOP} -adapt_max_levels 4 -output run.h5")
    resumed = reports(f"{LOOP} -adapt_max_levels 6 -dm_thb_load run.h5", 2)
    assert meshes(resumed) == meshes(steps[3:]) and resumed[0]["iterations"] <= 1, resumed


def tutorial(ranks):
    """The unknowns, the iterations and the error of each step."""
    command = [*shlex.split(os.environ["MPIEXEC"]), "-n", str(ranks), f"{os.environ['BUILD']}/tutorials/fichera", "-unknowns", "3000"]
    command += ["-vtu", os.path.abspath("fichera.vtu")]
    lines = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    return [(int(words[0]), int(words[2]), float(words[5])) for words in map(str.split, lines.splitlines())]


serial, parallel = tutorial(1), tutorial(2)
assert [step[0] for step in serial] == [step[0] for step in parallel] and os.path.exists("fichera.vtu")
assert rate(serial[0][::2], serial[-1][::2]) > 0.95 * 2 / 3 and max(step[1] for step in serial + parallel) <= 15, (serial, parallel)
