"""Geometry files for the tests of the program, written from their definitions."""
import itertools
import math

from support.program import run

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


def says(options, status, *words, ranks=1):
    result = run(options, ranks)
    assert bool(result.returncode) == bool(status) and all(word in result.stderr for word in words), f"{options}:\n{result.stderr}"
