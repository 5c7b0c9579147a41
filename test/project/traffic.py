"""Four times the ranks with four times the unknowns: what one rank sends and holds hardly grows, and no rank serves all others."""
import os
import sys

sys.dont_write_bytecode = True
sys.path.insert(0, f"{os.environ['ROOT']}/test/scale")
from main import count  # noqa: E402

# On a line, the ranks that the geometry brings together are few even among 16.
SPACE = "-dm_thb_dim 1 -dm_thb_cells 1 -dm_thb_tile_size 8 -pc_bpxthb_coarse_limit 0 -dm_refine"
few, many = (count(os.environ["MPIEXEC"], f"{os.environ['BUILD']}/scale/count", ranks, f"{SPACE} {refinements}", 250)
             for ranks, refinements in ((4, 10), (16, 12)))
debug = many["solve, bpx"]["debug"]
for stage, counts in many.items():
    if stage.startswith("solve"):
        assert counts["work together"] <= 1.1, (stage, counts)
        continue
    assert counts["all-to-alls"] == 0, (stage, counts)
    assert 2 <= counts["partners"] < 15, (stage, counts)
    assert counts["largest gather"] <= 32 * 16, (stage, counts)  # where the stretch of each rank starts
    assert counts["memory"] <= 1.5 * few[stage]["memory"], (stage, counts, few[stage])
    assert counts["largest reduction"] <= 1.25 * few[stage]["largest reduction"], (stage, counts, few[stage])  # 13 levels against 11
assert many["matrix product"]["messages"] > 0 and many["adaptive step"]["reductions"] > 0  # PETSc's calls count, and ours

if debug:
    print("Skipped: the count of reductions, since a debug build of PETSc adds its own")
else:
    for preset, reductions in (("bpx", 0), ("fast", 1)):
        counts = many[f"application, {preset}"]
        assert (counts["reductions"], counts["gathers"], counts["barriers"]) == (reductions, 0, 0), (preset, counts)
