"""Knots that nearly coincide, and knots that miss a line along which the map is less smooth."""
import json
import os
from pathlib import Path

from support.patches import revolved, says, write
from support.program import run

CURVED_L = f"-dm_thb_geometry {os.environ['ROOT']}/tutorials/geometry/curved-l.txt"


def square(knots):
    """The identity map as a quadratic spline in x, whose control points are the Greville points."""
    t = [0, 0, 0, *knots, 1, 1, 1]
    x = [(a + b) / 2 for a, b in zip(t[1:-2], t[2:-1])]
    lines = [[2, 2, 1, 0, 0], [2, 1], [len(x), 2], t, [0, 0, 1, 1], 2 * x, len(x) * [0] + len(x) * [1], 2 * len(x) * [1]]
    Path("square.txt").write_text("".join(" ".join(map(repr, line)) + "\n" for line in lines))
    return "-dm_thb_geometry square.txt"


def check(options, note=None, warning=None, ranks=1):
    result = run(options, ranks)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count(note) == 1 if note else "nearly" not in result.stdout, result.stdout
    assert result.stderr.count(warning) == 1 if warning else "warning" not in result.stderr, result.stderr


check(square([0.5, 0.5 + 1e-12]) + " -dm_thb_cells 4 -dm_refine 2 -source 0 -exact x+y -report report.json",
      note="The knots 0.5 and 0.500000000001 of direction x nearly coincide", ranks=2)
report = json.loads(Path("report.json").read_text())
assert report["error_h1"] < 1e-6, report
says("-dm_thb_load square.txt", 1, "knots 0.5 and 0.500000000001 of direction x nearly coincide", "make the two equal")
check(square([0.5, 0.5001]), warning="the knots 0.5 and 0.5001 of direction x nearly coincide")

KINK = "is only C0 at the knot 0.5 of direction y"
says(f"{CURVED_L} -dm_thb_knots_y 0,0,0,.3,.6,1,1,1", 1, KINK, ranks=2)
says(f"{CURVED_L} -dm_thb_knots_y 0,0,0,.5,1,1,1", 1, KINK, "multiplicity 2")
check("-dm_thb_cells 2 -output square.h5")
says(f"{CURVED_L} -dm_thb_load square.h5", 1, KINK)
says("-dm_thb_knots_z 0,0,0,1,1,1", 1, "no direction z")
says("-dm_thb_geometry_index 1", 1, "needs the file")
# The circle is C1 where its weight function is only C0.
RING = write("ring.txt", [revolved([1, 2])]) + " -dm_thb_knots_y 0,0,0,.25,.5,.75,1,1,1"
check(RING)
says(f"{RING} -dm_thb_rational", 1, "is only C0 at the knot 0.25 of direction y")
check(f"{CURVED_L} -dm_thb_knots_y 0,0,0,.3,.5,.5,1,1,1")
check(f"{CURVED_L} -dm_thb_knots_y 0,0,0,.5000001,.5000001,1,1,1", note="The knot 0.5000001 of direction y nearly meets the map's knot 0.5")
# A bisection brings the simple knot that linear splines need, and a knot across which the map is smooth needs none.
check(f"{CURVED_L} -dm_thb_degree 1 -dm_thb_knots_y 0,0,.25,.75,1,1 -dm_refine 1")
check(square([0.4, 0.4]) + " -dm_thb_knots_x 0,0,0,.3,1,1,1")
