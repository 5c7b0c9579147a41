"""-trim against closed forms: the report, resuming, pictures and small holes; and the iterations and refusals."""
import math
import os

import numpy as np

from support.program import check_refused, reports
from support.vtu import read_vtu

FAST = "-pc_bpxthb_preset fast"
DISC = "-trim 'hypot(x-0.51,y-0.48)-0.4'"
HOLES = "-trim 'max(0.2-hypot(x-0.6,y-0.5),0.17-hypot(x-0.03,y-0.4))'"


def close(found, expected, tolerance=1e-6):
    assert np.allclose(found, expected, rtol=tolerance, atol=1e-12), (found, expected)


def check_disc():
    """Under a unit load, u = (R^2 - r^2) / 4, whose integral is pi R^4 / 8. The cut carries the whole load."""
    area = math.pi * 0.4**2
    [first] = reports(f"{DISC} {FAST} -mesh front -levels 3 -dm_thb_tile_size 4 -probe 0.51,0.48 -output disc.h5,disc.vtu")
    [resumed] = reports("-dm_thb_load disc.h5 -dm_refine 1 -probe 0.51,0.48", 3)
    [direct] = reports(f"{DISC} -dm_thb_degree 3 -dm_thb_cells 21 -probe 0.51,0.48 -ksp_type preonly -pc_type lu")
    for report in first, resumed, direct:
        close([report["measure"], report["energy"], *report["reactions"]["5"], *report["probes"][0]["u"]],
              [area, math.pi * 0.4**4 / 8, -area, 0.04])
    picture = read_vtu("disc.vtu")
    squares = (picture.points[:, 0] - 0.51)**2 + (picture.points[:, 1] - 0.48)**2
    close(squares.max(), 0.16)
    assert np.allclose(picture.point_data["solution"].ravel(), (0.16 - squares) / 4, atol=1e-6)


def check_cap():
    """A sphere below z = 0.3 has the area 2 pi (1 + 0.3). It has several patches."""
    [report] = reports(f"-trim z-0.3 -dm_thb_geometry {os.environ['ROOT']}/tutorials/geometry/sphere.txt -dm_thb_rational")
    close(report["measure"], 2.6 * math.pi)


def check_free_disc():
    """Without supports, a unit tension on the cut gives the unit stress. A roller on a straight cut holds only its component."""
    [report] = reports(f"{DISC} {FAST} -equation elasticity -dm_thb_dirichlet none -neumann nx,ny -probe 0.7,0.6")
    assert np.allclose(report["probes"][0]["stress"], [1, 0, 0, 1], atol=1e-6), report
    [report] = reports(f"-trim 0.3-x {FAST} -equation elasticity -plane_stress -fixed_x 5 -neumann 'boundary==2,0' -probe 1,0.5")
    assert np.allclose(report["probes"][0]["u"], [0.7, 0], atol=1e-6), report


def check_iterations():
    """The plan is the default one here, on meshes with several levels."""
    for degree, cut, most, ranks in (2, "all", 15, 1), (3, "all", 15, 3), (4, "all", 15, 1), (3, "2", 8, 1), (4, "2", 8, 3):
        [report] = reports(f"{HOLES} {FAST} -equation elasticity -source 1,1 -dm_thb_degree {degree} -dm_thb_dirichlet {cut} "
                           "-dm_thb_cells 20 -mesh front -levels 3", ranks)
        assert 1 < report["iterations"] <= most and report["residual"] < 1e-7, report


def check_thin_cut():
    """With the default tolerance too, a cut of 1e-10 of a cell leaves the error of a smooth solution as it is."""
    wave = f"{FAST} -dm_thb_degree 4 -dm_thb_cells 36 -exact 'sin(3*x+2*y+1)' -source '13*sin(3*x+2*y+1)'"
    [usual], [thin] = (reports(f"{wave} -trim 'max(abs(x-0.5),abs(y-0.5))-(12+{cut})/36'") for cut in (0.4, 1e-10))
    assert thin["error_h1"] < 1.5 * usual["error_h1"] and thin["iterations"] <= 15, (usual, thin)


def check_small_hole():
    """Its diameter is a hundredth of a cell."""
    [report] = reports("-trim '0.000625-hypot(x-0.4312,y-0.5771)'")
    close(1 - report["measure"], math.pi * 0.000625**2, 1e-4)


def check_loose_pieces():
    """The slot is a tenth of a cell wide. A reaction or a spring holds only the piece on which it acts."""
    slot = "-trim '0.00625-abs(x-0.55-0.1*y)'"
    for hold, ranks in ("-dm_thb_dirichlet 1 -dm_thb_tile_size 2", 3), ("-dm_thb_dirichlet 1 -reaction 'x<0.5'", 1):
        check_refused(f"{slot} {hold}", "Nothing holds the piece of the trimmed domain near (0.", ranks)
    check_refused(f"{slot} -dm_thb_dirichlet none -robin 'boundary==1' -source 1", "Nothing holds the piece")
    check_refused("-dm_thb_dim 3 -dm_thb_cells 2 -trim '0.04-abs(x-0.7)' -dm_thb_dirichlet 1", "Nothing holds the piece")
    [report] = reports("-trim '0.2-abs(x-0.5)' -dm_thb_cells 20 -dm_thb_dirichlet 1 -robin 'boundary==2' -source 1")
    close([report["reactions"][boundary] for boundary in "12"], [[-0.3], [-0.3]])


check_disc()
check_cap()
check_free_disc()
check_iterations()
check_thin_cut()
check_small_hole()
check_loose_pieces()
check_refused("-trim '(x-0.53)*abs(sin(1e13*x*y+1e12*x))'", "The cut cannot be followed")
check_refused("-trim 1+x", "The trimmed domain is empty")
check_refused("-trim 'sqrt(x-0.1)-0.5'", "The level set is nan at (0", 2)
check_refused(f"{DISC} -probe 0.05,0.05", "trimmed away")
