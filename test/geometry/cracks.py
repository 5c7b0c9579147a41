"""A domain has a crack only where its file or the user states one. Other sides that meet are glued, or the domain is refused."""
import math
import os
import struct
from pathlib import Path

import h5py

from support.patches import LINEAR, mapped, revolved, says, write
from support.program import reports, run


def rectangle(x, y, width=1, height=1):
    return mapped(lambda u, v: (x + width * u, y + height * v), LINEAR, LINEAR)


def rectangle_energy(a, b):
    """Of the unit source, by the double sine series."""
    odd = range(1, 100, 2)
    return 64 * a * b / math.pi**6 * sum(1 / (m * n)**2 / ((m / a)**2 + (n / b)**2) for m in odd for n in odd)


def has_energy(options, expected, tolerance=1e-3, ranks=1):
    [report] = reports(f"{options} -ksp_rtol 1e-12", ranks)
    assert abs(report["energy"] / expected - 1) < tolerance, (options, report, expected)


def has_rate(options, least):
    coarse, fine = (reports(f"{options} -dm_refine {n} -ksp_rtol 1e-12")[0]["error_h1"] for n in (1, 2))
    assert math.log2(coarse / fine) > least, (options, coarse, fine)


def check_stored_slit(disc, energy):
    """Earlier releases left every seam open, so a checkpoint of any version keeps its slit, also if the geometry is given again."""
    reports(f"{disc} -dm_thb_interfaces none -dm_thb_cells 16 -output slit.h5")
    has_energy("-dm_thb_load slit.h5", energy, 2e-2, ranks=2)
    with h5py.File("slit.h5", "a") as file:
        del file["bpxthb/problem"]
        file["bpxthb/version"][0] = 2
    has_energy(f"{disc} -dm_thb_load slit.h5", energy, 2e-2)
    with h5py.File("slit.h5") as new, h5py.File("first.h5", "w") as old:
        data = new["bpxthb"]
        tables = {"version": [1], "cells": data["cells"][:, 1:], **{name: data[name][0] for name in ("dirichlet", "geometry/degree")},
                  **{name: data[name][()] for name in ("degree", "truncated", "geometry/points")}}
        for name in "knot", "geometry/knot":
            knots, first = data[f"{name}s"], data[f"{name}_counts"][0, 0]
            tables.update({f"{name}s_x": knots[:first], f"{name}s_y": knots[first:]})
        old.create_group("bpxthb").update(tables)
    has_energy("-dm_thb_load first.h5", energy, 2e-2)


def check_seams():
    ring, disc = write("ring.txt", [revolved([1, 2])]), write("disc.txt", [revolved([0, 1])])
    # The solution (1 - r^2) / 4 lies in the space. That of the slit disc is a series of r^(k/2) sin(k phi / 2) for odd k.
    has_energy(disc, math.pi / 8, 1e-7, ranks=2)
    slit = 16 / math.pi * sum(1 / (k * (k + 4))**2 for k in range(1, 200, 2))
    has_energy(f"{disc} -dm_thb_interfaces none -dm_thb_cells 16", slit, 2e-2)
    if "define PETSC_HAVE_HDF5 " in Path(os.environ["PETSC_PREFIX"], "include/petscconf.h").read_text():
        check_stored_slit(disc, slit)
    else:
        print("Skipped: PETSc has no HDF5")
    stated = write("stated.txt", [revolved([0, 1])], rest="BOUNDARY\n2\n1 3\n1 4\n")
    has_energy(f"{stated} -dm_thb_cells 16", slit, 2e-2)
    says(f"{ring} -dm_thb_dirichlet 3", 1, "Side 3", "glued", "-dm_thb_interfaces none")
    # The data are y on both circles, but not on the seam, so only the closed ring has the solution y.
    has_rate(f"{ring} -dm_thb_cells 2 -source 0 -exact y -dirichlet y+(x^2+y^2-1)*(x^2+y^2-4)", 1.9)
    # The weight function has a kink at the seam, so the rational basis must be no smoother than C0 there.
    [report] = reports(f"{ring} -dm_thb_periodic y -dm_thb_rational -source 0 -exact 1+x+2*y -ksp_rtol 1e-12")
    assert report["error_h1"] < 1e-4, report


def check_periodic_file():
    """A ring as igakit writes it: n quadratic spans whose first two control points come again at the end."""
    n = 8
    points = [c for k in range(n + 2) for r in (1, 2) for c in (r * math.cos(2 * math.pi * k / n), r * math.sin(2 * math.pi * k / n), 1)]
    Path("ring.dat").write_bytes(struct.pack(f">5i4d2i{n + 5}d3i{len(points)}d", 1211299, 1, 2, 1, 4, *LINEAR, 2, n + 5, *range(-2, n + 3),
                                             2, 1211214, len(points), *points))
    [report] = reports("-dm_thb_geometry ring.dat -dm_thb_cells 2 -source 0 -exact 1+x+2*y -ksp_rtol 1e-12")
    assert report["unknowns"] == 2 * 2 * n and report["error_h1"] < 1e-8, report


def check_lists():
    four = [rectangle(x, y) for y in (0, 1) for x in (0, 1)]
    three = [[(1, 2), (2, 1), (1,)], [(1, 4), (3, 3), (1,)], [(3, 2), (4, 1), (1,)]]
    left_out = write("left-out.txt", four, three)
    says(left_out, 1, "side 4 of patch 1 and side 3 of patch 3", "-dm_thb_interfaces detect", "-dm_thb_interfaces file", ranks=2)
    has_energy(f"{left_out} -dm_thb_interfaces detect", rectangle_energy(2, 2))
    [cracked] = reports(f"{left_out} -dm_thb_interfaces file")
    [stated] = reports(write("stated.txt", four, three, "CRACK\n2\n2 4\n4 3\n"))
    assert cracked["unknowns"] == stated["unknowns"] == 17 * 17 - 9, (cracked, stated)
    says(write("twice.txt", four, rest="A\n1\n1 1\nB\n1\n1 1\n"), 1, "side 1 of patch 0 is listed in the boundaries 1 and 2")


def check_contacts():
    tall, rest = rectangle(0, 0, 1, 2), [rectangle(1, 0), rectangle(1, 1), rectangle(0, 2), rectangle(1, 2)]
    says(write("t.txt", [tall, *rest]), 1, "side 2 of patch 0 touches", "split the patches", ranks=2)
    has_energy(write("split.txt", [rectangle(0, 0), rectangle(0, 1), *rest]), rectangle_energy(2, 3))
    walls = "WALL\n3\n1 2\n2 1\n3 1\n"
    has_energy(write("wall.txt", [tall, *rest[:2]], rest=walls), 2 * rectangle_energy(1, 2))
    for other in rectangle(1, 0.9), rectangle(1.001, 0.5), rectangle(0.7, 0.3), rectangle(0.3, 0.3, 0.1, 0.1), rectangle(0, 0):
        says(write("two.txt", [rectangle(0, 0), other]), 1, "two.txt", "patch")
    # Patches that are well apart, or share only a corner, are two domains.
    for other in rectangle(1.2, 0), rectangle(1, 1):
        has_energy(write("two.txt", [rectangle(0, 0), other]), 2 * rectangle_energy(1, 1))
    # The inner side of this frame folds onto itself, as that of a C-mesh does.
    inner, outer = [(2, 0), (1, 0), (0, -0.5), (0, 0.5), (1, 0), (2, 0)], [(2, -2), (1, -2), (-1, -2), (-1, 2), (1, 2), (2, 2)]
    frame = write("c.txt", [([[0, 0, 0.2, 0.4, 0.6, 0.8, 1, 1], LINEAR], [(*x, 1) for x in inner + outer])])
    says(frame, 1, "side 3 of patch 0 touches")
    says(f"{frame} -dm_thb_interfaces none", 0)


def check_junction():
    """Three plates share an edge. The advice glues two of them and leaves the third alone."""
    plates = [mapped(lambda u, v: (a * u, v, b * u), LINEAR, LINEAR) for a, b in ((1, 0), (-1, 0), (0, 1))]
    says(write("plates.txt", plates), 1, "meet a third side", "list one interface there and give -dm_thb_interfaces file")
    has_energy(write("plates.txt", plates, [[(1, 1), (2, 1), (1,)]]) + " -dm_thb_interfaces file",
               rectangle_energy(2, 1) + rectangle_energy(1, 1))


def check_whole_files():
    """All geometries of a file are one domain, and a loaded surface keeps its map."""
    basis = "<Basis type='BSplineBasis'><KnotVector degree='1'>0 0 1 1</KnotVector></Basis>"
    Path("two.xml").write_text("<xml>" + "".join(
        f"<Geometry type='TensorBSpline2'><Basis type='TensorBSplineBasis2'>{2 * basis}</Basis>"
        f"<coefs geoDim='2'>{x} 0 {x + 1} 0 {x} 1 {x + 1} 1</coefs></Geometry>" for x in (0, 1)) + "</xml>")
    Path("two.g2").write_text("".join(f"200 1 0 0\n2 0\n2 2\n0 0 1 1\n2 2\n0 0 1 1\n{x} 0\n{x + 1} 0\n{x} 1\n{x + 1} 1\n" for x in (0, 1)))
    for name in ["two.g2"] + ([] if "without libxml2" in run("-dm_thb_geometry two.xml").stderr else ["two.xml"]):
        has_energy(f"-dm_thb_geometry {name}", rectangle_energy(2, 1), ranks=2)
        has_energy(f"-dm_thb_geometry {name} -dm_thb_geometry_index 1", rectangle_energy(1, 1))
        says(f"-dm_thb_geometry {name} -dm_thb_geometry_index 2", 1, "from 0 to 1")
        says(f"-dm_thb_load {name}", 1, "-dm_thb_load_index")
    write("slope.txt", [mapped(lambda u, v: (3 * u, 2 * v, 4 * u), LINEAR, LINEAR)])
    has_energy("-dm_thb_load slope.txt -dm_refine 6", rectangle_energy(5, 2))


check_seams()
check_periodic_file()
check_lists()
check_contacts()
check_junction()
check_whole_files()
