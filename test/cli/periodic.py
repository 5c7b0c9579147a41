"""Periodic directions in the program: PetIGA's files, checkpoints, maps that are not smooth at the seam, and bad input."""
import os
import struct

from support.program import reports, run

WAVE = "-source '4*pi^2*sin(2*pi*x+1)' -exact 'sin(2*pi*x+1)'"


def fails(options, text):
    result = run(options)
    assert result.returncode == 1 and text in result.stderr, f"{options}:\n{result.stderr}"


# A PetIGA file without a geometry: 8 cubic spans on [0,1], whose knots go on beyond the ends.
knots = [k / 8 for k in range(-3, 12)]
with open("line.dat", "wb") as stream:
    stream.write(struct.pack(f">5i{len(knots)}d", 1211299, 0, 1, 3, len(knots), *knots))
assert reports("-dm_thb_load line.dat -dm_thb_periodic none")[0]["unknowns"] == 8 + 3 - 2
[loaded] = reports(f"-dm_thb_load line.dat {WAVE}")
[described] = reports(f"-dm_thb_dim 1 -dm_thb_degree 3 -dm_thb_periodic x {WAVE}")
assert loaded["unknowns"] == described["unknowns"] == 8
assert abs(loaded["error_h1"] / described["error_h1"] - 1) < 1e-6 and loaded["error_h1"] < 0.03, (loaded, described)

# A checkpoint keeps its periodic directions, and its field, on another number of ranks.
DATA = "-reaction 1 -source 'exp(3*sin(2*pi*x+1.5)*sin(pi*y))'"
saved = reports(f"-dm_thb_periodic x -dm_thb_tile_size 4 {DATA} -adapt -adapt_max_unknowns 300 -ksp_rtol 1e-12 -output saved.h5", 3)[-1]
[resumed] = reports(f"-dm_thb_load saved.h5 {DATA}", 2)
assert (resumed["unknowns"], resumed["iterations"]) == (saved["unknowns"], 0) and saved["levels"] > 2, (saved, resumed)
assert "direction x is periodic" in run("-dm_thb_load saved.h5 -dm_view").stdout

# The width of the cells of this line jumps from 1.5 to 0.5 across its ends.
with open("uneven.txt", "w") as stream:
    stream.write("1 1 1\nPATCH 1\n2\n3\n0 0 0 1 1 1\n0 0.25 1\n1 1 1\n")
fails("-dm_thb_geometry uneven.txt -dm_thb_periodic x -reaction 1", "only C0 across the ends of the periodic direction x")

fails("-dm_thb_periodic z", "There is no direction z in 2D")
fails("-dm_thb_periodic 1,2", "some of x, y and z")
fails("-dm_thb_periodic x -dm_thb_dirichlet 1", "cannot be a Dirichlet side")
fails(f"-dm_thb_periodic x -dm_thb_geometry {os.environ['ROOT']}/tutorials/geometry/l-shape.txt", "only a single patch")
