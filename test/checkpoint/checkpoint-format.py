"""Checkpoints written and read with h5py, bad ones, and writes that are killed. checkpoint-format.c does the loading."""
import glob
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
from support.program import reports, run

ROOT, PROGRAM = Path(os.environ["ROOT"]), os.environ["BUILD"] + "/test/checkpoint/checkpoint-format"
if "define PETSC_HAVE_HDF5 " not in Path(os.environ["PETSC_PREFIX"], "include/petscconf.h").read_text():
    print("Skipped: PETSc has no HDF5")
    sys.exit()


def read(filename):
    data = {}
    with h5py.File(filename) as file:
        file["bpxthb"].visititems(lambda name, item: data.update({name: np.atleast_1d(item[()])} if hasattr(item, "shape") else {}))
    return data


def write(filename, data, userblock=0, **options):
    with h5py.File(filename, "w", userblock_size=userblock) as file:
        for name, value in data.items():
            if value is not None:
                file.create_dataset("bpxthb/" + name, data=value, **options)
    return filename


def good_files(data):
    """Other ways to write the same."""
    cells = np.random.default_rng(1).permutation(data["cells"])
    matlab = {name: np.atleast_2d(value).astype(float) for name, value in data.items()}
    matlab.update({"geometry/points": np.insert(data["geometry/points"], 2, 0, axis=1), "knots_x": 4 * data["knots_x"][:, None] - 1})
    return ["annulus.h5", str(ROOT / "test/data/version-1.h5"), write("matlab.mat", matlab, userblock=512),
            write("narrow", {**data, "cells": cells.astype(">u2"), "truncated": True, "notes": "ignored"}),
            write("packed.h5", {**data, "cells": cells.astype("i4")}, compression="gzip", shuffle=True)]


def edited(array, index, value):
    array = array.astype(type(value))
    array[index] = value
    return array


def bad_data(data):
    cells, knots, points, field = data["cells"], data["knots_x"], data["geometry/points"], data["fields/parameters"]
    return [("version", 4, "the format has version 4"),
            *((name, None, "this dataset is missing") for name in ("version", "cells", "knots_y", "dirichlet", "geometry/points")),
            ("degree", [2, 9], "9 is not between 1 and 8"),
            ("degree", [2] * 4, "it has 4 numbers"),
            ("degree", "2 2", "it must hold numbers"),
            ("truncated", 0.5, "row 0 has 0.5, which is not an exact integer"),
            ("dirichlet", [1, 4], "it has 2 numbers, not 4"),
            ("components", 0, "0 is not between 1"),
            ("admissibility", [1, 1], "it is 1, 1"),
            ("knots_x", edited(knots, 4, 0.1), "the knots decrease from 0.25 to 0.1"),
            ("knots_x", edited(knots, 4, np.nan), "row 4 has NaN"),
            ("knots_x", edited(knots, 0, -1.0), "the first and the last knot must each stand 3 times"),
            ("knots_x", edited(knots, slice(3, 6), 0.5), "knot 0.5 is repeated"),
            ("knots_x", [0, 1], "degree 2 needs at least"),
            ("geometry/points", edited(points, (2, 2), 0.0), "weight 3 is 0"),
            ("geometry/points", edited(points, (5, 0), np.inf), "row 5 has an infinity"),
            ("geometry/points", points.T, "its shape is 3 x 6, but the knots need 6 x 3"),
            ("geometry/points", np.insert(points, 2, 1, axis=1), "this is a surface in space"),
            ("cells", cells.T, "its shape is 3 x 28, but it must have 3 columns"),
            ("cells", cells[None], "it has 3 dimensions"),
            ("cells", cells[:0], "it lists 0 cells, but level 0 alone has 16"),
            ("cells", cells[:-1], "the mesh is inconsistent: nothing covers the cell (1, 3, 3)"),
            ("cells", np.vstack([cells, [0, 1, 0]]), "the mesh is inconsistent: the cell (0, 1, 0) overlaps"),
            ("cells", np.vstack([cells, cells[3]]), "the mesh is inconsistent: cells are repeated"),
            ("cells", np.vstack([cells, [1, 8, 0]]), "there is no cell (1, 8, 0)"),
            ("cells", np.vstack([cells, [40, 0, 0]]), "there is no cell (40, 0, 0)"),
            ("cells", np.vstack([cells, [0, 0, -1]]), "there is no cell (0, 0, -1)"),
            ("fields/parameters", field[1:], "it has 34 rows, but the space has 35 unknowns"),
            ("fields/parameters", field[:, 0], "its shape is 35 x 1, but it must have 2 columns"),
            ("fields/parameters", edited(field, (34, 1), np.nan), "row 34 has NaN"),
            ("boundary/parameters", field, "it has 35 rows, but the space has 13 Dirichlet functions")]


def bad_patches(data):
    """Of version 2 and later."""
    cells, knots, points, [glue] = data["cells"], data["knots"], data["geometry/points"], data["interfaces"]
    return [*((name, None, "this dataset is missing") for name in ("knots", "knot_counts", "geometry/degree", "geometry/boundaries")),
            ("dirichlet", np.zeros((0, 4)), "it has 0 rows"),
            ("dirichlet", np.ones((2, 4)), "side 2 of patch 0 is glued"),
            ("knot_counts", [[6, 7]], "it has 1 rows, not 2"),
            ("knot_counts", [[6, 7], [-6, 19]], "-6 is not between 0"),
            ("knots", knots[1:], "it has 25 numbers, but the counts add up to 26"),
            ("knots", edited(knots, 22, -1.0), "in patch 1, the knots decrease"),
            ("geometry/degree", [[1, 1], [1, 17]], "17 is not between 1 and 16"),
            ("geometry/points", points[1:], "its shape is 7 x 3, but the knots need 8 rows"),
            ("geometry/points", edited(points, (5, 2), -1), "in patch 1, weight 2 is -1"),
            ("geometry/points", edited(points, (5, 2), 1e-320), "in patch 1, a control point is beyond"),
            ("geometry/boundaries", np.full((2, 4), 3), "3 is not between 0 and 2"),
            ("interfaces", [glue] * 5, "it has 5 rows, more than"),
            ("interfaces", [glue] * 2, "row 1 has a side that an earlier row has glued"),
            ("interfaces", [edited(glue, 2, 2)], "row 0 has a patch that is not there"),
            ("interfaces", [edited(glue, 1, 0)], "row 0 has a side that is not there"),
            ("interfaces", [[0, 2, 0, 2, 0, 1, 0, 0]], "row 0 has the same side twice"),
            ("interfaces", [edited(glue, 5, 0)], "row 0 has directions that do not map"),
            ("interfaces", [edited(glue, 7, 2)], "row 0 has a flag"),
            ("cells", cells[:, 1:], "its shape is 4 x 3, but it must have 4 columns"),
            ("cells", edited(cells, (3, 0), 2), "there is no cell (2, 0, 0, 1)"),
            ("cells", edited(cells, (3, 0), 0), "the mesh is inconsistent: nothing covers the cell (1, 0, 0, 1)")]


def bad_files(data):
    patches = read("rectangle.h5")
    for k, (name, value, cause) in enumerate(bad_patches(patches)):
        yield write(f"patches{k}.h5", {**patches, name: value}), f"patches{k}.h5, /bpxthb/{name}: {cause}"
    yield write("unmatched.h5", {**patches, "knots": edited(patches["knots"], 22, 0.25)}), "other knots or degrees along them"
    yield write("apart.h5", {**patches, "geometry/points": edited(patches["geometry/points"], (4, 0), 1.5)}), "lie up to 0.5 apart"
    for k, (name, value, cause) in enumerate(bad_data(data)):
        yield write(f"bad{k}.h5", {**data, name: value}), f"bad{k}.h5, /bpxthb/{name}: {cause}"
    for name, shape in ("cells", (10 ** 12, 3)), ("knots_x", (10 ** 9,)):
        with h5py.File(write(f"{name}.h5", {**data, name: None}), "a") as file:
            file.create_dataset("bpxthb/" + name, shape, "i4", chunks=True)
        yield f"{name}.h5", "more than the file can hold"
    yield write("other.h5", {}), "other.h5, /bpxthb: this group is missing"
    whole = Path("annulus.h5").read_bytes()
    for size in 8, 100, len(whole) // 2, len(whole) - 1:
        Path(f"cut{size}.h5").write_bytes(whole[:size])
        yield f"cut{size}.h5", f"cut{size}.h5: " + ("the file is cut off" if size > 8 else "")


def check_loading(data):
    lines = [*good_files(data), *("\t".join(case) for case in bad_files(data))]
    Path("list").write_text("\n".join(lines) + "\n")
    loading = subprocess.run([*shlex.split(os.environ["MPIEXEC"]), "-n", "3", PROGRAM, "-list", "list"], stderr=subprocess.PIPE, text=True)
    assert loading.returncode == 0 and "HDF5-DIAG" not in loading.stderr, loading.stderr
    copy = read("copy.h5")
    copy["cells"] = copy["cells"][np.lexsort(copy["cells"].T[[2, 3, 1]]), 1:]
    newest = {name: value for name, value in data.items() if "knots" not in name}
    newest.update({group + "knots": np.hstack([data[group + "knots_x"], data[group + "knots_y"]]) for group in ("", "geometry/")},
                  version=[3])
    assert all(np.array_equal(np.ravel(copy[name]), np.ravel(value)) for name, value in newest.items())


def check_patches(data):
    """The field of the tutorial's file solves the problem, under any Dirichlet sides, only if its rows are in the right order."""
    for ranks, sides in (3, "-output patches.h5"), (1, "-dm_thb_dirichlet 1 -neumann nx+2*ny -exact x+2*y"):
        report, = reports(f"-dm_thb_load rectangle.h5 {sides}", ranks)
        assert report["patches"] == 2 and report["iterations"] == 0 and report["error_h1"] < 1e-8, report
    copy = read("patches.h5")
    assert copy.keys() == data.keys() | {"components", "admissibility", "periodic"} and copy["problem"] == data.pop("problem")
    assert all(copy[name].shape == data[name].shape and np.allclose(copy[name], data[name], rtol=0, atol=1e-9) for name in data)
    result = run(f"-dm_thb_load rectangle.h5 -dm_thb_geometry '{ROOT}/tutorials/geometry/l-shape.txt'")
    assert result.returncode == 1 and "The number of patches is 2" in result.stderr, result.stderr


def check_killed_write():
    """Stops the writer until it is caught with HDF5 at work on a draft."""
    shutil.copy("annulus.h5", "again.h5")
    writer = subprocess.Popen([PROGRAM, "-save_again", "again.h5"])
    try:
        while not any(b"HDF" in Path(part).read_bytes()[:8] for part in glob.glob("again.h5.*.part")):
            writer.send_signal(signal.SIGCONT)
            time.sleep(0.003)
            writer.send_signal(signal.SIGSTOP)
            assert writer.returncode is None and os.WIFSTOPPED(os.waitpid(writer.pid, os.WUNTRACED)[1])
    finally:
        writer.kill()
        writer.wait()
    assert np.array_equal(read("again.h5")["fields/parameters"], read("annulus.h5")["fields/parameters"])


subprocess.run([sys.executable, "-B", ROOT / "tutorials/checkpoints.py"], check=True)
check_loading(read("annulus.h5"))
check_patches(read("rectangle.h5"))
check_killed_write()
