"""Four times the ranks and unknowns, on a square and with the default options: what one rank sends and holds hardly grows."""
import os
import sys

sys.dont_write_bytecode = True
sys.path.insert(0, f"{os.environ['ROOT']}/test/scale")
from main import count  # noqa: E402

# Each rank has a square of 64 x 64 cells. Among 4 ranks it has 2 sides and 3 neighbours, and among 16 up to 4 sides and 8 neighbours.
FEW_NEIGHBOURS, NEIGHBOURS = 3, 8
few, many = (count(os.environ["MPIEXEC"], f"{os.environ['BUILD']}/scale/count", ranks, f"-levels {levels}", 250)
             for ranks, levels in ((4, 5), (16, 6)))

for stage in "assembly", "matrix product":
    assert (few[stage]["partners"], many[stage]["partners"]) == (FEW_NEIGHBOURS, NEIGHBOURS), (stage, few[stage], many[stage])
assert many["matrix product"]["messages"] == 2 * NEIGHBOURS, many["matrix product"]
assert many["adaptive step"]["reductions"] > 0  # Our calls are counted, as well as PETSc's.

for stage, counts in many.items():
    before = few[stage]
    if stage.startswith("solve"):
        assert counts["iterations"] <= before["iterations"] + 2, (stage, before, counts)
        continue
    assert counts["all-to-alls"] == 0, (stage, counts)
    assert counts["bytes"] <= NEIGHBOURS / FEW_NEIGHBOURS * before["bytes"], (stage, before, counts)
    assert counts["memory"] <= 2 * before["memory"], (stage, before, counts)
    assert counts["largest gather"] <= 40 * 16, (stage, counts)  # where the stretch of each rank starts
    # There are 6 levels against 5. The set-up of fast also shares where each part of a level starts, and they have under two for each rank.
    most = 48 * 2 * 16 if stage == "set-up, fast" else 1.25 * before["largest reduction"]
    assert counts["largest reduction"] <= most, (stage, before, counts)

if many["solve, fast"]["debug"]:
    print("Skipped: the count of reductions, since a debug build of PETSc adds its own")
else:
    for preset in "bpx", "fast":
        counts = many[f"application, {preset}"]
        assert (counts["reductions"], counts["gathers"], counts["barriers"]) == (0, 0, 0), (preset, counts)
