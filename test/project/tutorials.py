"""The tutorials, which check their own results, and PETSc's ex2. Those that are not linked to the library load it with -dll_append."""
import importlib.util
import math
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

ROOT, BUILD, PETSC = (Path(os.environ[name]) for name in ("ROOT", "BUILD", "PETSC_PREFIX"))
LIBRARY = BUILD / "lib/libbpxthb.so"
PLUGIN = f"-dll_append {shlex.quote(str(LIBRARY))} -pc_type bpxthb"


def output_of(*command, folder=None):
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def table(ranks, command, options="", folder=None):
    """The numbers on each line of the output that has any."""
    output = output_of(*shlex.split(os.environ["MPIEXEC"]), "-n", str(ranks), *command, *shlex.split(options), folder=folder)
    assert " bytes " not in output, f"{command} leaks memory:\n{output}"
    rows = [[float(number) for number in re.findall(r"\b\d[\d.e+-]*", line)] for line in output.splitlines()]
    return [row for row in rows if row]


def tutorial(ranks, name, options="", folder=None):
    return table(ranks, [BUILD / "tutorials" / name], options, folder)


def check_linked(ranks):
    tutorial(ranks, "poisson")
    tutorial(ranks, "heat")
    tutorial(ranks, "plate")
    [[sag]] = tutorial(ranks, "roof", "-dm_thb_tile_size 4")
    assert round(sag, 4) == 0.3006, f"The Scordelis-Lo roof sags by {sag}"
    _, _, area, energy = zip(*tutorial(ranks, "cahn-hilliard"))
    assert max(area) - min(area) < 1e-4 and math.isclose(area[0], math.pi * 0.35 * 0.15, rel_tol=0.03), f"The drop has the areas {area}"
    assert all(after < before for before, after in zip(energy, energy[1:])), f"The energy, {energy}, does not fall from mesh to mesh"
    steps = [row[1] for row in tutorial(ranks, "minimal-surface", "-snes_mf_operator" if ranks > 1 else "")]
    assert max(steps[1:]) <= 4, f"From the solution on the mesh before, Newton's method takes {steps} steps"


def check_elasticity():
    """Gauss-Seidel that is local to each rank may cost a few iterations."""
    serial, parallel = ([row[2] for row in tutorial(ranks, "elasticity", "-levels 7", ROOT)] for ranks in (1, 3))
    assert serial[-1] <= 1.1 * serial[-3], f"The iterations, {serial}, do not level off"
    assert all(many <= one + 7 for one, many in zip(serial, parallel)), f"The iterations are {parallel} on 3 ranks, and {serial} on one"


def check_hook():
    """Beam theory gives the deflection as the integral of M^2 / (E I) along the middle line of the post, the square and the ring."""
    beam = (3**2 * 4.5 + (3**3 - 2.5**3) / 3 + 2.5**3 * (3 * math.pi / 4 - 2)) * 12 * (1 - 0.3**2) / 1000
    [[_, deflection]] = tutorial(3, "hook", "-dm_thb_tile_size 4", ROOT / "tutorials/geometry")
    assert math.isclose(deflection, beam, rel_tol=0.05), f"The tip of the hook sinks by {deflection}, and that of a beam by {beam}"
    if importlib.util.find_spec("petsc4py"):
        Path("hook.txt").symlink_to(ROOT / "tutorials/geometry/hook.txt")
        assert table(1, [sys.executable, "-B", ROOT / "tutorials/hook.py"])[0][1] == deflection, "Python gets another deflection than C"


def check_holes():
    """The stretch settles. A hole near an edge concentrates the stress by more than the 3 of an infinite plate."""
    *_, before, last = tutorial(3, "holes", "-unknowns 2200 -dm_thb_tile_size 4")
    assert last[1] <= 8 and last[3] > 3 and math.isclose(before[2], last[2], rel_tol=1e-4), f"The last steps are {before} and {last}"


def compile_example(name):
    """One of PETSc's KSP tutorials, from an installation or from the sources of a build in place."""
    sources = [folder / f"src/ksp/ksp/tutorials/{name}.c" for folder in (PETSC / "share/petsc/examples", PETSC.parent)]
    source = next(filter(Path.exists, sources), None)
    if not source:
        print(f"Skipped: this PETSc has no {name}.c")
        return False
    flags = output_of("pkg-config", "--cflags", "--libs", PETSC / "lib/pkgconfig/PETSc.pc")
    output_of(*shlex.split(os.environ["CC"]), source, *shlex.split(flags), f"-Wl,-rpath,{PETSC}/lib", "-lm", "-o", name)
    return True


def check_ex2():
    """The five-point stencil is spectrally equivalent to bilinear elements. An independent model needs 19 iterations."""
    if not compile_example("ex2"):
        return
    for ranks in 1, 3:
        options = f"{PLUGIN} -m 255 -n 255 -ksp_type cg -ksp_rtol 1e-8 -dm_thb_degree 1 -dm_thb_cells 2 -dm_refine 7"
        [[error, iterations]] = table(ranks, ["./ex2"], options)
        assert error < 1e-4 and iterations <= 25, f"ex2 has the error {error} after {iterations} iterations on {ranks} ranks"


def check_grid_example(name, ranks, *grids):
    """With the levels, a tutorial on a DMDA takes at most 10 iterations, and has a small true residual then."""
    if not compile_example(name):
        return
    for grid in grids:
        sizes = " ".join(f"-da_grid_{axis} {size}" for axis, size in zip("xyz", grid))
        options = f"{PLUGIN} -pc_bpxthb_preset fast -pc_bpxthb_method levels {sizes} -ksp_max_it 10 -ksp_error_if_not_converged"
        table(ranks, [f"./{name}"], f"{options} -ksp_monitor_true_residual :monitor")
        assert float(Path("monitor").read_text().split()[-1]) < 1e-3, f"{name} on {grid}:\n{Path('monitor').read_text()}"


def check_exported():
    """The spectrum on one rank is from an independent NumPy model. Gauss-Seidel is local to each rank, but with Jacobi smoothers the
    preconditioner does not depend on the ranks, and so neither does the spectrum."""
    assert "libbpxthb" not in output_of("readelf", "-d", BUILD / "tutorials/exported")
    output_of(sys.executable, "-B", ROOT / "tutorials/othercode.py")
    space = "-dm_thb_load basis.xml"
    if "libxml2" not in output_of("readelf", "-d", LIBRARY):
        print("Skipped: basis.xml needs libxml2")
        space = "-dm_thb_cells 5 -dm_thb_boxes 1,0,0,6,6,2,0,0,8,8,3,0,0,12,12"

    def spectrum(ranks, options=""):
        [[_, *ends]] = tutorial(ranks, "exported", f"{PLUGIN} {space} -dm_thb_tile_size 4 {options}")
        return ends

    jacobi = "-bpxthb_levels_pc_type jacobi"
    for found, expected in (spectrum(1), (0.7422, 3.470)), (spectrum(3, jacobi), spectrum(1, jacobi)):
        assert all(math.isclose(*pair, rel_tol=1e-3) for pair in zip(found, expected)), f"The spectrum is {found}, not {expected}"
    spectrum(3)  # The tutorial checks its solution.


def check_petsc4py():
    if not importlib.util.find_spec("petsc4py"):
        print("Skipped: this PETSc has no petsc4py")
        return
    for ranks in 1, 2:
        [[iterations, _]] = table(ranks, [sys.executable, "-B", ROOT / "tutorials/plugin.py"], PLUGIN)
        assert iterations <= 25, f"petsc4py takes {iterations} iterations on {ranks} ranks"


check_linked(1)
check_linked(2)
check_elasticity()
check_hook()
check_holes()
check_ex2()
check_grid_example("ex29", 1, (3, 3), (101, 76))
check_grid_example("ex34", 2, (21, 20, 19))
check_grid_example("ex45", 1, (18, 19, 20), (60, 70, 4))
check_exported()
check_petsc4py()
