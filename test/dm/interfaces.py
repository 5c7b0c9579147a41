"""Interfaces from files and from the geometry: orientations, merged knots, and gaps."""
import gzip
import itertools

from support.patches import LINEAR, mapped, says, write
from support.program import reports, run


def exact(options, unknowns, ranks=1):
    """x y lies in the quadratic space of affine patches."""
    [report] = reports(f"{options} -exact x*y -source 0 -ksp_rtol 1e-13", ranks)
    assert report["unknowns"] == unknowns and report["error_h1"] < 1e-7, (options, report)


def check_orientations():
    """A row of nine cubes, whose eight interfaces have all orientations, has the space of a bar with C0 planes."""
    cubes, interfaces, axes, flips = [mapped(lambda *u: u, *[LINEAR] * 3)], [], [1, 2], [False, False]
    for k, flags in enumerate(itertools.product((1, -1), repeat=3), start=1):
        order = [0, 1][::flags[0]]
        axes, flips = [axes[a] for a in order], [flips[a] != (flags[1 + a] < 0) for a in order]

        def cube(u, *along):
            x = {axis: 1 - t if flip else t for axis, flip, t in zip(axes, flips, along)}
            return k + u, x[1], x[2]
        cubes.append(mapped(cube, *[LINEAR] * 3))
        interfaces.append([(k, 2), (k + 1, 1), flags])
    exact(write("listed.txt", cubes, interfaces) + " -dm_thb_cells 2", (9 * 3 - 1) * 2 * 2)
    exact(write("unlisted.txt", cubes) + " -dm_thb_cells 2", (9 * 3 - 1) * 2 * 2, ranks=3)
    exact("-dm_thb_geometry listed.txt -dm_thb_cells 2 -dm_thb_interfaces none", 9 * 8)
    says("-dm_thb_geometry listed.txt -dm_thb_degree 2,2,3", 1, "of patch 4", "of patch 5", "-dm_thb_degree")


def check_merging():
    """The C0 lines y = 1/3 and y = 3/4 run through all three patches; the middle one has the first, reversed and in seven digits."""
    row = [mapped(lambda u, v: (u, v), LINEAR, [0, 0, 1 / 3, 1, 1]), mapped(lambda u, v: (1 + u, 1 - v), LINEAR, [0, 0, 0.6666667, 1, 1]),
           mapped(lambda u, v: (2 + v, 1 - u), [0, 0, 0.25, 1, 1], LINEAR)]
    exact(write("row.txt", row) + " -dm_thb_cells 1", (7 - 2) * (7 - 2))
    with open("row.txt", "rb") as plain:
        packed = gzip.compress(plain.read(50)) + gzip.compress(plain.read())
    huge = gzip.compress(bytes(2**20)) * 257
    for name, data in ("row.gz", packed), ("cut.gz", packed[:-9]), ("bad.gz", packed[:-8] + bytes(8)), ("huge.gz", huge):
        with open(name, "wb") as stream:
            stream.write(data)
    if "without zlib" in run("-dm_thb_geometry cut.gz").stderr:
        print("Skipped: gzipped files need zlib")
        return
    exact("-dm_thb_geometry row.gz -dm_thb_cells 1", 25)
    for name, cause in ("cut.gz", "cut off"), ("bad.gz", "damaged"), ("huge.gz", "256 MiB"):
        says(f"-dm_thb_geometry {name}", 1, name, cause)


def check_gaps():
    left, listed = mapped(lambda u, v: (u, v), LINEAR, LINEAR), [[(1, 2), (2, 1), (1,)]]

    def pair(function, interfaces, knots=LINEAR):
        return write("pair.txt", [left, mapped(function, LINEAR, knots)], interfaces)
    sides = "side 2 of patch 0 and side 1 of patch 1"
    says(pair(lambda u, v: (1.002 + u, v), listed), 0, "warning", sides, "gap of 0.002")
    says(pair(lambda u, v: (1.002 + u, v), []), 1, sides, "only 0.002 apart")
    says(pair(lambda u, v: (1.03 + u, v), listed), 1, sides, "0.03 apart", "-dm_thb_interfaces file")
    says("-dm_thb_geometry pair.txt -dm_thb_interfaces file", 0, "warning", "gap of 0.03")
    says(pair(lambda u, v: (1.5 + u, v), listed), 1, sides, "0.5 apart", "-dm_thb_interfaces detect")
    says(pair(lambda u, v: (1 + u, 1 - v), listed), 1, sides, "orientation")
    for interfaces, bulge in (listed, 1), (listed, 0.16), ([], 1), ([], 0.16), ([], 0.004):
        says(pair(lambda u, v: (1 + u, v + bulge * v * (1 - v)), interfaces, [0, 0, 0.5, 1, 1]), 1, sides, "different parametrisations")


check_orientations()
check_merging()
check_gaps()
