"""-adapt: GeoPDEs' first errors, the optimal rate, bounded eigenvalues, the same meshes on any ranks, stopping and resuming."""
import math
import os
import subprocess
from pathlib import Path

from support.program import reports, run

LOOP = "-problem curved-l -adapt"
# Functions, and the L2 and H1 errors, on the first mesh as GeoPDEs gives them. Its norms have one Gauss point fewer.
FIRST = {2: (630, 7.842333e-04, 4.166707e-02), 3: (703, 4.327428e-04, 3.087357e-02)}


def meshes(steps):
    return [(step["levels"], step["cells"], step["functions"], step["nonzeros"], step["subspaces"]) for step in steps]


for p, unknowns in (2, 5000), (3, 4000), (4, 5000):
    steps = reports(f"{LOOP} -dm_thb_degree {p} -adapt_max_unknowns {unknowns} -pc_bpxthb_preset fast")
    first, earlier, last = steps[0], steps[-4], steps[-1]
    if p in FIRST:
        found = first["functions"], first["error_l2"], first["error_h1"]
        assert all(math.isclose(a, b, rel_tol=1e-2) for a, b in zip(found, FIRST[p])), found
    assert math.isclose(first["measure"], 13 * math.pi / 16, rel_tol=1e-9), first
    assert steps[-2]["unknowns"] < unknowns <= last["unknowns"], last
    rate = math.log(earlier["error_h1"] / last["error_h1"]) / math.log(last["unknowns"] / earlier["unknowns"])
    assert rate > 0.95 * p / 2, f"degree {p}: the error falls like N^-{rate}"
    assert all(1 < step["estimate"] / step["error_h1"] < 8 for step in steps), f"degree {p}: the estimate strays from the error"

# From the sixth level on, a level adds a few hundredths to the largest eigenvalue, where each of the first adds about 1.
steps = reports(f"{LOOP} -condition")
assert [step["levels"] for step in steps] == list(range(1, 12))
assert steps[-1]["lambda_max"] < 1.1 * steps[5]["lambda_max"] and steps[-1]["lambda_min"] > 0.4, steps[-1]
for ranks in 2, 3:
    assert meshes(reports(f"{LOOP} -dm_thb_tile_size 4", ranks)) == meshes(steps), f"{ranks} ranks refine otherwise"

# The built-in patch is that of the file.
again = reports(f"-problem curved-l -dm_thb_geometry '{os.environ['ROOT']}/tutorials/geometry/curved-l.txt'")[0]
assert math.isclose(again["energy"], steps[0]["energy"], rel_tol=1e-10), again

# The tutorial has the solution in C, and must take the same steps.
tutorial = f"{os.environ['BUILD']}/tutorials/curved-l"
lines = subprocess.run(tutorial, cwd=os.environ["ROOT"], check=True, capture_output=True, text=True).stdout
assert [int(line.split()[0]) for line in lines.splitlines()] == [step["unknowns"] for step in steps], lines

tolerance = 1.01 * steps[3]["estimate"]
assert meshes(reports(f"{LOOP} -adapt_tol {tolerance}")) == meshes(steps[:4])
missed = run(f"{LOOP} -adapt_tol {tolerance} -adapt_max_levels 2")
assert missed.returncode == 1 and "still above -adapt_tol" in missed.stderr, missed

# Symmetric cells tie, and must be marked together. The maximum strategy with a tiny theta marks all.
square = "-adapt -adapt_max_levels 5 -dm_thb_degree 1 -dm_thb_tile_size 2"
assert meshes(reports(square)) == meshes(reports(square, 3))
assert [step["cells"] for step in reports("-adapt -adapt_marking maximum -adapt_theta 1e-9 -adapt_max_levels 3")] == [64, 256, 1024]

# A run goes on from its checkpoint, where the solution is already the answer.
if "HDF5" in run("-output probe.h5").stderr:
    print("Skipped: resuming needs HDF5")
else:
    reports(f"{LOOP} -adapt_max_levels 4 -output run.h5,run.svg")
    resumed = reports(f"{LOOP} -adapt_max_levels 6 -dm_thb_load run.h5", 2)
    assert meshes(resumed) == meshes(steps[3:6]) and resumed[0]["iterations"] <= 1, resumed
    assert "<svg" in Path("run.svg").read_text()
