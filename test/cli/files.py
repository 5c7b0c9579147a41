"""The program destroys no file, and a checkpoint holds its problem."""
import math
import os
import shutil
from pathlib import Path

import h5py
import numpy as np

from support.program import check_refused, reports, run
from support.vtu import read_vtu

ROOT = Path(os.environ["ROOT"])
# A bar of stiffness 4 under the traction 2 has the energy 1.
BAR = "-equation elasticity -young 4 -poisson_ratio 0 -fixed_x 1 -fixed_y 3 -neumann 'boundary == 2 ? 2 : 0,\n0' -dm_thb_cells 3"


def snapshot():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def check_harmless(options, quote, ranks=1):
    before = snapshot()
    check_refused(options, quote, ranks)
    assert snapshot() == before, options


def check_energy(options, energy, ranks=1):
    [report] = reports(options, ranks)
    assert math.isclose(report["energy"], energy, rel_tol=1e-7), (options, report)
    return report


def check_inputs():
    shutil.copy(ROOT / "tutorials/geometry/annulus.txt", "g.txt")
    Path("link.svg").symlink_to("g.txt")
    for name, text in {"outer": "-options_file inner", "inner": "-levels 2", "petscrc": "-ksp_rtol 1e-9", "old.json": "{}"}.items():
        Path(name).write_text(text)
    for options in ("-dm_thb_geometry g.txt -report ./g.txt", "-dm_thb_geometry g.txt -output link.svg", "-dm_thb_load g.txt -report g.txt",
                    "-options_file outer -report inner", "-report petscrc"):
        check_harmless(options, "would replace a file that this run reads", 2 if "inner" in options else 1)
    check_harmless("-report u.vtu -output ./u.vtu", "names a file for -output")
    check_harmless("-diffusion -1 -report old.json", "must be positive")
    Path("petscrc").unlink()


def check_stored_problem():
    check_energy(f"{BAR} -output bar.h5", 1, 2)
    assert check_energy("-dm_thb_load bar.h5 -output bar.h5", 1)["iterations"] <= 1
    check_energy(f"{BAR} -dm_thb_degree 2 -dm_thb_basis thb -dm_thb_load bar.h5", 1)
    check_energy("-dm_thb_load bar.h5 -young 8 -output bar.h5", 1 / 2)
    check_energy("-dm_thb_load bar.h5 -dm_refine 1", 1 / 2, 3)
    check_energy("-dm_thb_load bar.h5 -equation diffusion -dm_thb_dof 1 -dm_thb_dirichlet 1", 1 / 3)
    for options in "-dm_thb_degree 3", "-dm_thb_cells 3,6", "-dm_thb_basis hb", "-dm_thb_knots_x 0,0,0,0.2,0.5,1,1,1":
        check_harmless(f"-dm_thb_load bar.h5 -output bar.h5 {options}", f"{options.split()[0]} contradicts")
    check_harmless("-dm_thb_laod bar.h5 -output bar.h5", "-dm_thb_laod")
    patches = f"-dm_thb_geometry {ROOT}/tutorials/geometry/hook.txt -dm_thb_cells 2,4"
    reports(f"{patches} -output hook.h5")
    reports(f"{patches} -dm_thb_load hook.h5")
    check_harmless("-dm_thb_load hook.h5 -dm_thb_cells 1", "contradicts")

    # The exact solution goes with its data, and leaves the Dirichlet values behind: u = 1 + x^2 for twice the source and k.
    reports("-source -2 -exact 1+x^2 -output exact.h5")
    assert reports("-dm_thb_load exact.h5")[0]["error_h1"] < 1e-7
    assert "error_h1" not in reports("-dm_thb_load exact.h5 -source -4 -diffusion 2 -output u.vtu")[0]
    mesh = read_vtu("u.vtu")
    assert np.allclose(mesh.point_data["solution"], 1 + mesh.points[:, 0] ** 2, rtol=0, atol=1e-7)

    with h5py.File("bar.h5", "a") as file:
        assert "-young 8\n" in file["bpxthb/problem"][()].decode()
        del file["bpxthb/problem"]
        file["bpxthb/problem"] = "-source 1\n-report g.txt"
    check_harmless("-dm_thb_load bar.h5", 'has "-report"', 2)


def check_each_version():
    """The frozen file of version 3 holds BAR, on 2 x 2 cells."""
    assert check_energy(f"-dm_thb_load {ROOT}/test/data/version-3.h5", 1)["iterations"] <= 1
    for version in 1, 2:
        shutil.copy(ROOT / f"test/data/version-{version}.h5", "old.h5")
        for problem in "", "-equation elasticity", "-source 1":
            check_harmless(f"-dm_thb_load old.h5 -output old.h5 {problem}", "does not hold its problem")
        with h5py.File("old.h5") as file:
            fields = {name: file["bpxthb/fields"][name][()] for name in file["bpxthb/fields"]}
        reports("-dm_thb_load old.h5 -output old.h5 -equation diffusion -source 1", version)
        with h5py.File("old.h5") as file:
            assert file["bpxthb/version"][0] == 3 and "knots_x" not in file["bpxthb"] and fields
            assert all(np.allclose(file["bpxthb/fields"][name], fields[name], rtol=0, atol=1e-13) for name in fields)


def check_data_of_others():
    with h5py.File("other.h5", "w") as file:
        file["measurements"] = [1, 2]
    Path("text.h5").write_text("notes")
    for name in "other.h5", "text.h5":
        check_harmless(f"-output {name}", "is no checkpoint")
    Path("other.h5").rename("other.hdf5")
    check_harmless("-report other.hdf5", "would replace binary data", 2)

    # The basis is a partition of unity on any mesh, so a constant field has constant coefficients.
    reports("-dm_thb_dirichlet none -reaction 1 -source exp(-9*x*y) -output run.h5")
    with h5py.File("run.h5", "a") as file:
        file["bpxthb/fields/wind"] = np.tile([1.0, 2, 3], (100, 1))
        file["notes/author"] = "Zoë"
        file["bpxthb"].attrs["units"] = "mm"
    check_harmless("-output run.h5", "would lose")
    for ranks, levels, output in (2, 3, "run.h5"), (1, 4, "copy.h5"):
        last = reports(f"-dm_thb_load run.h5 -adapt -adapt_max_levels {levels} -output {output}", ranks)[-1]
        with h5py.File(output) as file:
            wind = file["bpxthb/fields/wind"][()]
            assert last["levels"] == levels and wind.shape == (last["unknowns"], 3) and np.allclose(wind, [1, 2, 3], rtol=0, atol=1e-13)
            assert file["notes/author"][()].decode() == "Zoë" and file["bpxthb"].attrs["units"] == "mm"


def check_eigenvalues_alone():
    [report] = reports("-condition -ksp_type preonly -levels 2 -source 0 -exact x -output c.h5,c.vtu")
    assert report["energy"] is None and "error_h1" not in report and not read_vtu("c.vtu").point_data, report
    with h5py.File("c.h5") as file:
        assert "fields" not in file["bpxthb"]
    assert run("-condition -ksp_type preonly -levels 2 -adapt").returncode == 1


check_inputs()
if "define PETSC_HAVE_HDF5 " in Path(os.environ["PETSC_PREFIX"], "include/petscconf.h").read_text():
    check_stored_problem()
    check_each_version()
    check_data_of_others()
    check_eigenvalues_alone()
else:
    print("Skipped: PETSc has no HDF5")
