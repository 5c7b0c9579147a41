"""Interfaces from files and from the geometry: orientations, merged knots, seams, collapsed sides, gaps, and what is refused."""
import gzip
import itertools
import math

from support.program import reports, run

LINEAR = [0, 0, 1, 1]
CIRCLE = [(math.cos(k * math.pi / 4), math.sin(k * math.pi / 4), math.sqrt(0.5) if k % 2 else 1) for k in range(9)]
CIRCLE_KNOTS = [0, 0, 0, 0.25, 0.25, 0.5, 0.5, 0.75, 0.75, 1, 1, 1]


def write(name, patches, interfaces=(), rest=""):
    """A patch is its knot vectors and its points (w x, ..., w)."""
    lines = [[len(patches[0][0]), len(patches[0][1][0]) - 1, len(patches), len(interfaces), 0]]
    for knots, points in patches:
        lines += [["PATCH"], [t.count(0) - 1 for t in knots], [len(t) - t.count(0) for t in knots], *knots, *zip(*points)]
    for interface in interfaces:
        lines += [["INTERFACE"], *interface]
    with open(name, "w") as stream:
        stream.write("".join(" ".join(map(str, line)) + "\n" for line in lines) + rest)
    return f"-dm_thb_geometry {name}"


def mapped(function, *knots):
    """The piecewise linear patch that interpolates a function."""
    return knots, [(*function(*reversed(u)), 1) for u in itertools.product(*(t[1:-1] for t in reversed(knots)))]


def revolved(radii):
    return [LINEAR, CIRCLE_KNOTS], [(r * x, r * y, w) for x, y, w in CIRCLE for r in radii]


def says(options, status, *words):
    result = run(options)
    assert bool(result.returncode) == bool(status) and all(word in result.stderr for word in words), f"{options}:\n{result.stderr}"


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


def check_seams():
    ring, disc = write("ring.txt", [revolved([1, 2])]), write("disc.txt", [revolved([0, 1])])
    says(ring, 0, "warning", "slit", "-dm_thb_interfaces detect")
    says(f"{ring} -dm_thb_interfaces detect -dm_thb_dirichlet 3", 1, "Side 3", "glued")
    # The data are y on both circles, but not on the slit, so only the closed ring has the solution y.
    data = "-dm_thb_interfaces detect -source 0 -exact y -dirichlet y+(x^2+y^2-1)*(x^2+y^2-4) -ksp_rtol 1e-12"
    coarse, fine = (reports(f"{ring} {data} -dm_thb_cells {n}")[0]["error_l2"] for n in (4, 8))
    assert fine < 1e-3 and math.log2(coarse / fine) > 2.8, (coarse, fine)
    # The solution for a unit source is (1 - r^2) / 4, which lies in the space.
    [report] = reports(f"{disc} -dm_thb_interfaces detect -ksp_rtol 1e-12")
    assert abs(report["energy"] - math.pi / 8) < 1e-8, report


def check_gaps():
    left, listed = mapped(lambda u, v: (u, v), LINEAR, LINEAR), [[(1, 2), (2, 1), (1,)]]

    def pair(function, interfaces, knots=LINEAR):
        return write("pair.txt", [left, mapped(function, LINEAR, knots)], interfaces)
    sides = "side 2 of patch 0 and side 1 of patch 1"
    says(pair(lambda u, v: (1.002 + u, v), listed), 0, "warning", sides, "gap of 0.002")
    says(pair(lambda u, v: (1.002 + u, v), []), 0, "warning", "only 0.002 apart", "several pieces")
    says(pair(lambda u, v: (1.5 + u, v), listed), 1, sides, "0.5 apart", "-dm_thb_interfaces detect")
    says(pair(lambda u, v: (1 + u, 1 - v), listed), 1, sides, "orientation")
    for interfaces in listed, []:
        says(pair(lambda u, v: (1 + u, v**2), interfaces, [0, 0, 0.5, 1, 1]), 1, sides, "different parametrisations")


check_orientations()
check_merging()
check_seams()
check_gaps()
