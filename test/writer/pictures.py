"""Reads back the VTK and SVG files of pictures.c, whose field is the parameters, and holds them against the exact geometry."""
import glob
import os
import re
import shlex
import subprocess
from xml.etree import ElementTree

import numpy as np
from support.program import reports
from support.vtu import read_vtu

RANKS = 3
CELLS = np.array([5, 3, 2])
# The nodes of VTK's cubic Lagrange cells, in thirds, as its own reader places those of a file of version 1.0.
NODES = {1: "0 3 1 2",
         2: "00 30 33 03 10 20 31 32 13 23 01 02 11 21 12 22",
         3: "000 300 330 030 003 303 333 033 100 200 310 320 130 230 010 020 103 203 313 323 133 233 013 023 001 002 301 302 031 032 "
            "331 332 011 021 012 022 311 321 312 322 101 201 102 202 131 231 132 232 110 210 120 220 113 213 123 223 "
            "111 211 121 221 112 212 122 222"}


def exact(u):
    """The line, or the annulus with its rational quarter circle."""
    x = np.pad(u, ((0, 0), (0, 3 - u.shape[1])))
    if u.shape[1] > 1:
        a, b, c = (1 - u[:, 1]) ** 2, np.sqrt(2) * u[:, 1] * (1 - u[:, 1]), u[:, 1] ** 2
        x[:, :2] = ((1 + u[:, 0]) * np.array([a + b, b + c]) / (a + b + c)).T
    return x


def check_piece(filename, dim):
    """Returns the level, rank and lower corner of each cell."""
    mesh = read_vtu(filename)
    (block,) = mesh.cells
    assert block.type == "VTK_LAGRANGE_" + ["CURVE", "QUADRILATERAL", "HEXAHEDRON"][dim - 1]
    field, free = (mesh.point_data[name].reshape(len(mesh.points), -1) for name in ("parameters", '<"free" & global>'))
    assert field.shape[1] == (1 if dim == 1 else 3) and not field[:, dim:].any()
    u = field[:, :dim]
    assert np.allclose(mesh.points, exact(u), rtol=0, atol=1e-13)
    assert not free[u[:, 0] > 1 - 1e-13].round(13).any() and np.allclose(free[u[:, 0] < 0.8], field[u[:, 0] < 0.8])
    level, rank, estimate = (mesh.cell_data[name][0] for name in ("level", "rank", "estimate"))
    width = 1 / CELLS[:dim] / 2.0 ** level[:, None]
    nodes = np.array([[int(digit) for digit in node] for node in NODES[dim].split()]) / 3
    lower = u[block.data[:, 0]]
    assert np.allclose(u[block.data], lower[:, None] + nodes * width[:, None], rtol=0, atol=1e-13)
    assert np.allclose(estimate, lower[:, 0] + width[:, 0] / 2)
    assert len(np.unique(block.data)) == len(mesh.points)
    return np.column_stack([level, rank, lower])


def pieces_of(stem):
    summary = ElementTree.parse(stem + ".pvtu").getroot()
    assert {array.get("Name") for array in summary.findall("*/PCellData/")} == {"patch", "level", "rank", "estimate"}
    assert {array.get("Name") for array in summary.findall("*/PPointData/")} == {"parameters", '<"free" & global>'}
    return [piece.get("Source") for piece in summary.iter("Piece")]


def check_vtk(stem, dim):
    cells = check_piece(stem + ".vtu", dim)
    assert np.isclose((2.0 ** (-dim * cells[:, 0])).sum(), CELLS[:dim].prod())
    owners = set(cells[:, 1])  # On so small a mesh, a rank may own refined cells alone.
    assert owners <= set(range(RANKS)) and len(owners) == len(pieces_of(stem)) > 1
    assert len(np.unique(cells[:, 2:].round(9), axis=0)) == len(cells)
    assert np.array_equal(cells, np.vstack([check_piece(piece, dim) for piece in pieces_of(stem)]))
    return cells


def check_mirror():
    assert len(pieces_of("mirror")) == 1
    mesh = read_vtu("mirror.vtu")
    corner = mesh.points[mesh.cells[0].data[0]]
    assert np.isclose(np.linalg.det(corner[[1, 3, 4]] - corner[0]), 1)
    assert np.allclose(mesh.points, mesh.point_data["parameters"] * [-1, 1, 1])


def check_odd_names():
    """Control characters, and the bytes of names that are not UTF-8, are spelt out."""
    names = {"W%E4rme", "\u03b8\U0001f321", "a%01%0D", "a%02%0D", "%ED%A0%80%EF%BF%BF%C3"}
    summary = ElementTree.parse(b"odd-\xe9\x1b\t&.pvtu").getroot()
    assert {array.get("Name") for array in summary.findall("*/PPointData/")} == names
    pieces = [piece.get("Source") for piece in summary.iter("Piece")]
    assert pieces == [f"odd-%E9%1B%09&_{rank}.vtu" for rank in range(RANKS)]
    for piece in pieces:
        assert set(read_vtu(os.fsdecode(piece.encode())).point_data) == names
    assert ElementTree.parse(b"odd-\xe9\x1b\t&.svg").getroot().tag.endswith("svg")


def outlines(path):
    """The subpaths of relative moves, lines and parabolas, as polygons."""
    pen, polygons, t = np.zeros(2), [], np.linspace(0, 1, 33)[:, None]
    for letter, numbers in re.findall(r"([mlq])([^mlq]*)", path):
        p = pen + np.array(re.findall(r"-?\d+", numbers), float).reshape(-1, 2)
        if letter == "m":
            polygons.append([])
        polygons[-1].extend((1 - t) ** 2 * pen + 2 * t * (1 - t) * p[0] + t ** 2 * p[1] if letter == "q" else p)
        pen = p[-1]
    return [np.array(polygon) for polygon in polygons]


def painted(stem):
    """For each level in the legend, the area in its colour; and all corners."""
    root = ElementTree.parse(stem + ".svg").getroot()
    legend, drawing = root.findall("{*}g")
    colours = [swatch.get("fill") for swatch in legend.findall("{*}rect")]
    assert [text.text for text in legend.findall("{*}text")] == ["level", "0", "1", "2", "3"] and len(set(colours)) == 4
    polygons = [[p for path in drawing if path.get("fill") == colour for p in outlines(path.get("d"))] for colour in colours]
    areas = [sum(abs(np.sum(p[:-1, 0] * p[1:, 1] - p[1:, 0] * p[:-1, 1])) / 2 for p in level) for level in polygons]
    return np.array(areas), np.vstack(polygons[0])


def check_annulus_svg(cells):
    """Each level is painted on its whole subdomain."""
    areas, points = painted("annulus")
    unit = points.max() / 2
    radius = np.hypot(points[:, 0], 2 * unit - points[:, 1]) / unit
    assert abs(radius.min() - 1) < 1e-3 and abs(radius.max() - 2) < 1e-3
    level, lower = cells[:, 0], cells[:, 2:]
    x, y = exact(lower), exact(lower + 1 / CELLS[:2] / 2.0 ** level[:, None])
    sector = ((y ** 2).sum(1) - (x ** 2).sum(1)) / 2 * (np.arctan2(y[:, 1], y[:, 0]) - np.arctan2(x[:, 1], x[:, 0]))
    assert np.allclose(areas / unit ** 2, [sector[level >= k].sum() for k in range(4)], rtol=5e-3)


def check_line_svg(cells):
    """Each level has its active cells in a row of its own."""
    areas, _ = painted("line")
    assert np.allclose(areas / areas.sum(), [(cells[:, 0] == k).sum() / 5 / 2 ** k for k in range(4)], rtol=1e-2)


def check_patches():
    """Two squares, or cubes, side by side, of which the second is mirrored; and the sphere. The program's solutions are exact."""
    for dim in 2, 3:
        corners = np.indices((2,) * dim).reshape(dim, -1)[::-1]
        head, weights = ["PATCH", "1 " * dim, "2 " * dim, *["0 0 1 1"] * dim], "1 " * 2 ** dim
        patches = [[*head, *(" ".join(map(str, row)) for row in (x, *corners[1:])), weights] for x in (corners[0], 2 - corners[0])]
        with open("pair.txt", "w") as file:
            print(f"{dim} {dim} 2 1 0", *patches[0], *patches[1], "INTERFACE", "1 2", "2 2", "1 " * (2 * dim - 3), sep="\n", file=file)
        reports(f"-dm_thb_geometry pair.txt -dm_thb_cells 2 -dm_thb_patch_boxes 1,1,{'0,' * dim}{'2,' * (dim - 1)}4 -source 0 -exact x*y "
                f"-ksp_rtol 1e-12 -output pair.vtu{',pair.svg' * (dim == 2)}", 2)
        mesh = read_vtu("pair.vtu")
        nodes = mesh.points[mesh.cells[0].data]
        volumes = np.linalg.det((nodes[:, [1, 3, 4][:dim]] - nodes[:, :1])[..., :dim])
        assert volumes.min() > 0 and np.isclose(volumes.sum(), 2)
        assert np.array_equal(mesh.cell_data["patch"][0], nodes[..., 0].mean(1) > 1)
        assert np.allclose(mesh.point_data["solution"], mesh.points[:, 0] * mesh.points[:, 1])
    _, drawing = ElementTree.parse("pair.svg").getroot().findall("{*}g")
    [interface] = outlines(drawing.find("*[@class='interfaces']").get("d"))
    levels = [np.vstack([p for path in drawing if path.get("fill") == colour for p in outlines(path.get("d"))])
              for colour in dict.fromkeys(path.get("fill") for path in drawing if path.get("fill"))]
    unit = levels[0][:, 1].max()
    assert np.allclose(interface / unit, [[1, 1], [1, 0]], atol=1e-3)
    assert np.allclose([[*p.min(0) / unit, *p.max(0) / unit] for p in levels], [[0, 0, 2, 1], [1.5, 0, 2, 1]], atol=1e-3)

    reports(f"-dm_thb_geometry '{os.environ['ROOT']}/tutorials/geometry/sphere.txt' -dm_thb_cells 2 -reaction 1 -output sphere.vtu")
    mesh = read_vtu("sphere.vtu")
    nodes = mesh.points[mesh.cells[0].data]
    assert np.allclose(np.linalg.norm(mesh.points, axis=1), 1, rtol=0, atol=1e-14) and np.allclose(mesh.point_data["solution"], 1)
    assert np.linalg.det(nodes[:, [0, 1, 3]]).min() > 0 and list(np.bincount(mesh.cell_data["patch"][0])) == [4] * 6


subprocess.run([*shlex.split(os.environ["MPIEXEC"]), "-n", str(RANKS), os.environ["BUILD"] + "/test/writer/pictures"], check=True)
check_line_svg(check_vtk("line", 1))
check_annulus_svg(check_vtk("annulus", 2))
check_vtk("thick", 3)
check_mirror()
check_odd_names()
check_patches()
assert not glob.glob("*.part") and not glob.glob("never*")
