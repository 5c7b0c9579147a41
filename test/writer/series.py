"""Reads back the .pvd series and the mixed fields of series.c, and the series of an adaptive run."""
import os
import shlex
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
from support.program import reports
from support.vtu import read_vtu


def frames(filename):
    return {float(frame.get("timestep")): read_vtu(Path(filename).parent / frame.get("file"))
            for frame in ElementTree.parse(filename).iter("DataSet")}


def check_constants(fields, expected):
    assert fields.keys() == expected.keys(), fields.keys()
    for name, value in expected.items():
        assert np.shape(fields[name])[1:] == np.shape(value) and np.allclose(fields[name], value, rtol=0, atol=1e-13), name


subprocess.run([*shlex.split(os.environ["MPIEXEC"]), "-n", "2", os.environ["BUILD"] + "/test/writer/series"], check=True)
heat = frames("heat & cold.pvd")
assert list(heat) == [0, 0.25, 0.5, 0.75] and list(frames("restart.pvd")) == [0, 0.5]
for time, mesh in heat.items():
    assert np.allclose(mesh.point_data["solution"], mesh.points[:, 0] ** 2 + 2 * time, rtol=0, atol=1e-7), time
check_constants(read_vtu("mixed.vtu").point_data, {"velocity": [1, 2, 0], "pressure": 3, "temperature": 4})
check_constants(read_vtu("viewer.vtu").point_data, {"velocity": [1, 2, 0], "whole": [1, 2, 3]})

Path("out").mkdir()
steps = reports("-adapt -adapt_max_levels 3 -output out/run.pvd" + ",run.h5" * Path("mixed.h5").exists(), 2)
if Path("mixed.h5").exists():
    with h5py.File("mixed.h5") as file:
        check_constants(dict(file["bpxthb/fields"]), {"velocity": [1, 2], "pressure": 3, "temperature": 4})
    steps = reports("-adapt -adapt_max_levels 4 -dm_thb_load run.h5 -output out/run.pvd,run.h5")
assert {time: len(mesh.cells[0]) for time, mesh in frames("out/run.pvd").items()} == dict(enumerate(step["cells"] for step in steps))
reports("-output out/run.pvd")
assert list(frames("out/run.pvd")) == [0] and not [*Path().glob("*.part"), *Path().glob("never*")]
