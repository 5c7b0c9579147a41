"""Whole adaptive runs of Poisson's equation under the preset fast, drawn from a seed: none fails, and up to degree 6 no solve takes more
than 12 iterations. They vary the geometry, a rough source, the basis, the degree and the ranks. The test is the first few; see --help."""
import argparse
import os
import random
from collections import defaultdict
from pathlib import Path

from support.program import reports

MOST_ITERATIONS = 12
FOLDER = Path(os.environ["ROOT"]) / "tutorials" / "geometry"
SURFACES = ["", *(FOLDER / f"{name}.txt" for name in ("annulus", "curved-l", "hook", "l-shape", "plate-with-hole"))]
SOLIDS = ["", FOLDER / "fichera.txt", FOLDER / "thick-annulus.txt"]


def rough_source(draw):
    """Jumps along curves and stripes, a ridge, and a peak. None vanishes anywhere."""
    a, b, c = (round(draw.uniform(low, high), 2) for low, high in ((2, 5), (1, 4), (0.2, 0.6)))
    stripes = f"(x+{c}*y)/{round(1 / a, 2)}"
    return draw.choice([f"0.01+(sin({a}*x)*cos({b}*y)>{c})", f"0.01+({stripes}-floor({stripes})<{c})",
                        f"1/sqrt(0.0001+abs(sin({a}*x)*sin({b}*y+z)))", f"1/(0.001+hypot(x-{c},y-{c}))"])


def draw_run(number, arguments):
    """The degree, the ranks and the options. Every eleventh run is in 3D, where a row has many more entries."""
    draw = random.Random(number)
    degree = arguments.degrees[number % len(arguments.degrees)]
    solid = number % 11 == 10
    geometry = draw.choice(SOLIDS if solid else SURFACES + arguments.geometry)
    space = f"-dm_thb_geometry '{geometry}'" if geometry else f"-dm_thb_dim {3 if solid else 2}"
    basis = draw.choice(["", "", "-dm_thb_basis hb", "-dm_thb_basis hb -dm_thb_admissible h"])
    return degree, [1, 2, 1, 3, 1, 1, 1][number % 7], (
        f"{space} {basis} -dm_thb_degree {degree} -dm_thb_cells {2 if solid else draw.choice([4, 6, 8])} -source '{rough_source(draw)}' "
        f"-adapt -adapt_theta {draw.choice([0.7, 0.85, 0.95])} -adapt_max_levels 11 "
        f"-adapt_max_unknowns {arguments.unknowns // (degree if solid else 1)} -pc_bpxthb_preset fast {arguments.options}")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=5)
parser.add_argument("--first", type=int, default=0, help="the seed of the first run")
parser.add_argument("--degrees", type=int, nargs="+", default=[2, 3, 4, 5, 6])
parser.add_argument("--unknowns", type=int, default=2000, help="at which a run ends")
parser.add_argument("--geometry", nargs="+", default=[], help="further files with surfaces")
parser.add_argument("--options", default="", help="for every run")
parser.add_argument("--summary", action="store_true", help="print the iterations of each degree")
arguments = parser.parse_args()

counts, faults = defaultdict(list), []
for number in range(arguments.first, arguments.first + arguments.runs):
    degree, ranks, options = draw_run(number, arguments)
    try:
        iterations = [step["iterations"] for step in reports(options, ranks)]
        counts[degree] += iterations
        assert degree > 6 or max(iterations) <= MOST_ITERATIONS, f"{options} takes {iterations}"
    except AssertionError as error:
        faults.append(number)
        print(f"Run {number}, on {ranks} ranks: {error}", flush=True)
for degree, found in sorted(counts.items()) if arguments.summary else []:
    print(f"degree {degree}: {len(found)} solves, with {sum(found) / len(found):.1f} iterations on average and {max(found)} at most")
assert not faults, f"The runs {faults} have failed"
