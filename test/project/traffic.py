"""Four times the ranks with four times the unknowns: what one rank sends and holds hardly grows, and no rank serves all others."""
import itertools
import os
import sys

sys.dont_write_bytecode = True
sys.path.insert(0, f"{os.environ['ROOT']}/test/scale")
from main import count  # noqa: E402

RANKS, TILE, DEGREE = 16, 8, 2


def most_partners(depth):
    """The most ranks that one rank of a uniformly refined line can have as partners. A rank owns the tiles that start in its sixteenth of
    the line. Each tile meets those that lie within DEGREE + 1 cells of it on its own level, and on the `depth` levels before."""
    partners = [set() for _ in range(RANKS)]
    for tiles in (2**level for level in range(10)):
        for tile, up in itertools.product(range(tiles), range(depth + 1)):
            coarse = max(tiles >> up, 1)
            first, last = (tile * TILE >> up) - DEGREE - 1, ((tile + 1) * TILE - 1 >> up) + DEGREE + 1
            for other in range(max(first // TILE, 0), min(last // TILE + 1, coarse)):
                partners[tile * RANKS // tiles].add(other * RANKS // coarse)
                partners[other * RANKS // coarse].add(tile * RANKS // tiles)
    return max(len(others - {rank}) for rank, others in enumerate(partners))


# The matrix lives on the finest level. An application links each level with itself and the next, where neighbouring tiles are 1, 2, 4 or
# 8 ranks apart, and no rank has one 8 apart on both sides. All else stays within the halo, of 2 (m - 1) levels for the class m = 2.
PARTNERS = {"assembly": 2, "matrix product": 2, "application, bpx": 7, "application, fast": 7}
HALO_PARTNERS = most_partners(2)

# On a line, the ranks that the geometry brings together are few even among 16. Another smoother on level 1 keeps fast from gathering
# levels, which here would have a tile on every rank.
SPACE = f"-dm_thb_dim 1 -dm_thb_cells 1 -dm_thb_tile_size {TILE} -pc_bpxthb_coarse_limit 0 -last_refinement_only"
SPACE += " -bpxthb_levels_1_pc_type sor"
few, many = (count(os.environ["MPIEXEC"], f"{os.environ['BUILD']}/scale/count", ranks, f"{SPACE} -levels {levels}", 250)
             for ranks, levels in ((4, 11), (RANKS, 13)))
debug = many["solve, bpx"]["debug"]
for stage, counts in many.items():
    if stage.startswith("solve"):
        assert counts["work together"] <= 1.1, (stage, counts)
        continue
    assert counts["all-to-alls"] == 0, (stage, counts)
    assert 2 <= counts["partners"] <= PARTNERS.get(stage, HALO_PARTNERS), (stage, counts, HALO_PARTNERS)
    assert counts["largest gather"] <= 40 * 16, (stage, counts)  # where the stretch of each rank starts
    assert counts["memory"] <= 1.5 * few[stage]["memory"], (stage, counts, few[stage])
    assert counts["largest reduction"] <= 1.25 * few[stage]["largest reduction"], (stage, counts, few[stage])  # 13 levels against 11
assert many["matrix product"]["messages"] > 0 and many["adaptive step"]["reductions"] > 0  # PETSc's calls count, and ours

# On two ranks an exchange is at most two messages. A distributed level of fast takes six exchanges, and all gathered levels together
# take one message each way. The first three levels of the front have some 15,000 entries in all, so at least those are gathered.
LEVELS, GATHERED = 7, 3
pair = count(os.environ["MPIEXEC"], f"{os.environ['BUILD']}/scale/count", 2, f"-mesh front -levels {LEVELS}", 250)
assert pair["matrix product"]["messages"] == 2, pair
assert 2 < pair["application, fast"]["messages"] <= 2 * 6 * (LEVELS - GATHERED) + 2, pair["application, fast"]

if debug:
    print("Skipped: the count of reductions, since a debug build of PETSc adds its own")
else:
    for preset in "bpx", "fast":
        counts = many[f"application, {preset}"]
        assert (counts["reductions"], counts["gathers"], counts["barriers"]) == (0, 0, 0), (preset, counts)
