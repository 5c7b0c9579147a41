"""Point loads, probes, reactions, Robin sides and plane stress against closed forms, on several patches and ranks."""
import math
import os
from pathlib import Path

import numpy as np

from support.program import check_refused, reports
from support.vtu import read_vtu

GEOMETRY = f"-dm_thb_geometry {os.environ['ROOT']}/tutorials/geometry"
FINE = "-mesh corner -levels 3 -dm_thb_tile_size 2 -ksp_rtol 1e-13"
# (0,2) x (0,1) as two patches. Without a list, the outer sides are the boundaries: 1 is x = 0, 4 is x = 2, and 2 and 5 are y = 0.
Path("bar.txt").write_text("2 2 2 0 0\n" + "".join(f"PATCH\n1 1\n2 2\n0 0 1 1\n0 0 1 1\n{x} {x + 1} {x} {x + 1}\n0 0 1 1\n1 1 1 1\n"
                                                   for x in (0, 1)))
Path("line.txt").write_text("1 1 2 0 0\n" + "".join(f"PATCH\n1\n2\n0 0 1 1\n{x} {x + 1}\n1 1\n" for x in (0, 1)))
BAR = f"-dm_thb_geometry bar.txt {FINE}"


def close(found, expected, tolerance=1e-8):
    assert np.shape(found) == np.shape(expected) and np.allclose(found, expected, rtol=0, atol=tolerance), (found, expected)


def check_reactions(report, expected, tolerance=1e-8):
    assert set(report["reactions"]) == set(map(str, expected)), report
    close([report["reactions"][str(boundary)] for boundary in expected], list(expected.values()), tolerance)


def check_point_loads():
    """A string on (0,2) under 3 at x = 1/4 and 2 at the interface is piecewise linear, and its supports obey the law of the lever."""
    [report] = reports("-dm_thb_geometry line.txt -dm_thb_degree 1 -levels 2 -dm_thb_tile_size 2 -ksp_rtol 1e-13 -point_load 0.25,3 "
                       "-point_load 1,2 -probe 0.25,1.5", 3)
    close([[probe["x"], probe["u"], probe["gradient"]] for probe in report["probes"]],
          [[[0.25], [29 / 32], [5 / 8]], [[1.5], [11 / 16], [-11 / 8]]])
    check_reactions(report, {1: [-29 / 8], 2: [-11 / 8]})

    # Green's function of the quarter annulus is symmetric, and the work of a load is its force times the deflection under it.
    ring = f"{GEOMETRY}/annulus.txt -dm_thb_rational -dm_thb_basis hb {FINE} -probe 1.1,0.1,1,1"
    [first], [second] = reports(f"{ring} -point_load 1.1,0.1,1", 2), reports(f"{ring} -point_load 1,1,1")
    close(first["probes"][1]["u"], second["probes"][0]["u"], 1e-12)
    close(first["probes"][0]["u"], [first["energy"]], 1e-12)
    close(sum(force for [force] in first["reactions"].values()), -1, 1e-10)

    # Away from the load, Green's function of the unit square is a series that converges quickly.
    green = sum(2 * math.sin(n * math.pi * 0.3) * math.sin(n * math.pi * 0.6) * math.sinh(n * math.pi * 0.4) * math.sinh(n * math.pi * 0.2)
                / (n * math.pi * math.sinh(n * math.pi)) for n in range(1, 40))
    steps = reports("-point_load 0.3,0.4,1 -probe 0.6,0.8 -dm_thb_degree 3 -dm_thb_cells 16 -adapt -adapt_max_levels 3 -output load.h5")
    close(steps[-1]["probes"][0]["u"], [green], 1e-6)
    close(reports("-dm_thb_load load.h5 -probe 0.6,0.8")[0]["probes"][0]["u"], [green], 1e-6)


def check_balance():
    """On any mesh the supports carry all the loads. A closed pair of forces needs no support."""
    [report] = reports(f"{GEOMETRY}/hook.txt -dm_thb_cells 2 -equation elasticity -dm_thb_dirichlet 1 -point_load 3.5,2,0.5,-1 "
                       "-source 0,-1 -ksp_rtol 1e-13 -dm_thb_tile_size 2", 3)
    check_reactions(report, {1: [-0.5, 1 + report["measure"]]})
    [report] = reports(f"{BAR} -equation elasticity -dm_thb_dirichlet none -point_load 0,0.5,-1,0,2,0.5,1,0 -probe 0,0.5,2,0.5")
    close(report["probes"][1]["u"][0] - report["probes"][0]["u"][0], report["energy"])
    assert report["reactions"] == {}

    # Where boundaries meet, each gets its own flux of u = x^2 + 3 y.
    [report] = reports(f"{BAR} -diffusion 2 -source -4 -exact x^2+3*y", 2)
    check_reactions(report, {1: [0], 2: [-6], 3: [6], 4: [8], 5: [-6], 6: [6]})


def check_robin():
    """u = x^2 + y has du/dn + 3 u as given. A bar of stiffness 1/2 and a spring of 2 in a row yield 5/2 to the force 1."""
    for ranks, sides in (1, "none"), (3, "1,2"):
        [report] = reports(f"{BAR} -dm_thb_dirichlet {sides} -source -2 -exact x^2+y -robin 3 -neumann 2*x*nx+ny+3*(x^2+y) -estimate",
                           ranks)
        assert max(report["error_l2"], report["estimate"]) < 1e-8, report
    check_reactions(report, {1: [0], 2: [-1], 3: [-4], 4: [-13.5], 5: [-7], 6: [-10]})
    [report] = reports(f"{BAR} -equation elasticity -poisson_ratio 0 -dm_thb_dirichlet none -robin 2*(boundary==1) -neumann boundary==4,0 "
                       "-probe 2,0.3", 2)
    close(report["probes"][0]["u"], [2.5, 0])
    check_reactions(report, {1: [-1, 0]})

    # A spring or a reaction holds only its own piece. The other one gets the mean of -exact, and must balance.
    Path("apart.txt").write_text("1 1 2 0 0\n" + "".join(f"PATCH\n1\n2\n0 0 1 1\n{x} {x + 1}\n1 1\n" for x in (0, 2)))
    apart = "-dm_thb_geometry apart.txt -dm_thb_interfaces none -dm_thb_dirichlet none -ksp_rtol 1e-13 -dm_thb_tile_size 2"
    for ranks, hold in (2, "-robin 1-patch -source 0 -neumann nx+(1-patch)*x"), (1, "-reaction 1-patch -source (1-patch)*x -neumann nx"):
        assert reports(f"{apart} -exact x {hold}", ranks)[0]["error_l2"] < 1e-9
    check_refused(f"{apart} -robin 1-patch", "do not balance on the patches connected to patch 1")


def check_plane_stress():
    """Under the tension 2, with E = 4 and nu = 1/4. A probe on a jump of the material has the stress of one side."""
    pulled = f"{BAR} -equation elasticity -young 4 -poisson_ratio 0.25 -fixed_x 1 -fixed_y 2,5 -neumann 2*(boundary==4),0"
    for ranks, option, strain, across in (2, "-plane_stress", [1 / 2, -1 / 8], 0), (1, "", [15 / 32, -5 / 32], 1 / 2):
        [report] = reports(f"{pulled} {option} -probe 2,1 -estimate -output bar.vtu", ranks)
        [probe] = report["probes"]
        close(probe["u"], [2 * strain[0], strain[1]])
        close(probe["gradient"], np.diag(strain).ravel())
        close(probe["stress"], [2, 0, 0, 0])
        check_reactions(report, {1: [-2, 0], 2: [0, 0], 5: [0, 0]})
        data = read_vtu("bar.vtu").point_data
        close(data["stress"], np.tile(np.diag([2, 0, across]).ravel(), (len(data["stress"]), 1)), 1e-7)
        close(data["von_mises"], np.full(len(data["stress"]), math.sqrt(4 - 2 * across + across ** 2)), 1e-7)
        assert report["estimate"] < 1e-7, report
    [report] = reports(f"{pulled} -poisson_ratio 0 -young x<=1?1:5 -probe 2,1 -probe 1,0.5")
    close([probe["stress"] for probe in report["probes"]], [[2, 0, 0, 0]] * 2)

    # With u = (x, 0), the stress is (1, nu) / (1 - nu^2), so a ratio that varies needs a force.
    [report] = reports(f"{BAR} -equation elasticity -plane_stress -poisson_ratio x/5 -exact x,0 -source -2*x/25/(1-x^2/25)^2,0 -estimate")
    assert report["estimate"] < 1e-6, report


def check_refusals():
    for options, quote in {"-probe 0.5": "each point takes 2", "-probe 0.5,1.001": "lies outside the domain", "-probe 0.5,y": 'not "y"',
                           "-point_load 0.5,0.5": "each load takes 3", "-point_load 2,0.5,1": "The point load at (2, 0.5, 0) lies outside",
                           "-robin 1": "-robin acts nowhere", "-plane_stress": "Plane stress needs elasticity in 2D",
                           "-dm_thb_dirichlet none -point_load 0.5,0.5,1": "do not balance"}.items():
        check_refused(options, quote, 2 if "1.001" in options else 1)
    Path("fan.txt").write_text("2 2 1 0 0\nPATCH\n1 1\n2 2\n0 0 1 1\n0 0 1 1\n0 1 0 1\n0 0 0 1\n1 1 1 1\n")
    [report] = reports("-dm_thb_geometry fan.txt -probe 0,0 -ksp_rtol 1e-13")
    assert report["probes"][0]["gradient"] == [None, None], report
    close(sum(force for [force] in report["reactions"].values()), -1 / 2)


check_point_loads()
check_balance()
check_robin()
check_plane_stress()
check_refusals()
