"""The program solves the problem that was asked, or says why not before it writes anything."""
import math
import os
import pty
import subprocess
from pathlib import Path

from support.program import check_refused, reports, run

GEOMETRY = f"-dm_thb_geometry {os.environ['ROOT']}/tutorials/geometry"
BAR = "-equation elasticity -poisson_ratio 0 -dm_thb_cells 2 -ksp_rtol 1e-12"


def check_energy(options, energy, ranks=1):
    [report] = reports(options, ranks)
    assert math.isclose(report["energy"], energy, rel_tol=1e-9, abs_tol=1e-14), (options, report)


def check_source():
    """On (0,1) with u(0) = 0, the source 1 gives u = x - x^2/2 and the energy 1/3, and the flux 2 gives u = 2x and the energy 4."""
    line = "-dm_thb_dim 1 -dm_thb_dirichlet 1"
    for options, energy in {"": 1 / 3, "-diffusion 2": 1 / 6, "-neumann 0 -dirichlet 0": 1 / 3, "-neumann 2": 4,
                            "-neumann 2 -source 1": 4 + 2 + 1 / 3}.items():
        check_energy(f"{line} {options}", energy)
    assert reports(f"{line} -dirichlet 1+x -estimate")[0]["estimate"] < 1e-7
    check_energy(f"{BAR} -dm_thb_dirichlet 1 -neumann boundary==2,0", 1)
    check_energy(BAR, 0)


def check_repeated_lists():
    """Between rollers, the weight 1 gives u = x (1 - x) / 2."""
    check_energy(f"{BAR} -fixed_x 1 -fixed_y 3 -fixed_x 2 -source 1,0", 1 / 12, 2)
    Path("rollers").write_text("-fixed_x 1\n-fixed_x 2\n-fixed_y 3")
    check_energy(f"{BAR} -options_file rollers -source 1,0", 1 / 12)
    check_energy(f"{BAR} -options_file rollers -fixed_x 1 -source 1,0", 1 / 3)


def check_refusals():
    for options, quote in {
            "-exact x": "-exact needs the -source",
            "-equation elasticity -source 1": "a force has 2 components",
            "-equation elasticity -dm_thb_dirichlet 1 -neumann boundary==2": "a force has 2 components",
            "-equation elasticity -youngs 2e11": "Nothing uses the option -youngs",
            "-ksp_rtoll 1e-12": "-ksp_rtoll",
            "-pc_bpxthb_presets fast": "-pc_bpxthb_presets",
            "-adapt_tol 1e-3": "give -adapt too",
            "-dm_thb_dirichlet 1 -dm_thb_dirichlet 2": "is both 1 and 2",
            "-neumann 1": "there is no free side",
            "-dm_thb_dirichlet 1 -neumann boundary==1": "-neumann acts nowhere",
            "-dm_thb_dirichlet none -reaction 1 -dirichlet 1": "there is no Dirichlet side",
            "-source x>2": "-source acts nowhere",
            "-reaction x>2": "-reaction acts nowhere",
            "-equation elasticity -dm_thb_periodic x -fixed_x 1 -fixed_y 3": "Side 1 of the unit cube is glued",
            "-source x>2 -adapt": "-source acts nowhere",
            f"{GEOMETRY}/l-shape.txt -diffusion 'patch == 3 ? 10 : 1'": "numbered from 0 to 2",
            "-dm_thb_dirichlet none": "do not balance",
            "-dm_thb_dirichlet none -source 3+cos(pi*x)": "do not balance"}.items():
        check_refused(f"{options} -dm_thb_tile_size 2 -report new.json -output new.vtu", quote, 2 if "==1" in options else 1)
        assert not list(Path().glob("new*")), options


def check_options_of_others():
    """They leave the problem alone, so they do not stop it."""
    Path(".petscrc").write_text("-another_program 3\n-snes_monitor\n-dm_thb_cells 2\n")
    result = run("-ksp_gmres_restart 5 -pc_type jacobi -pc_bpxthb_preset fast -bpxthb_levels_7_pc_type sor -ts_dt 1 -mat_view :/dev/null")
    assert result.returncode == 0 and result.stdout.split()[:4] == ["levels", "1", "unknowns", "4"], result
    Path(".petscrc").write_text("-dm_thb_cell 2\n")
    check_refused("", "-dm_thb_cell;")
    Path(".petscrc").unlink()


def check_terminal():
    """The middle of each patch is that of a square of the L."""
    options = f"{GEOMETRY}/l-shape.txt -dm_thb_dirichlet 1 -diffusion 1+patch -dm_thb_degree 1 -dm_refine 5 -pc_bpxthb_preset fast"
    ours, theirs = pty.openpty()
    subprocess.run([f"{os.environ['BUILD']}/bin/bpxthb", *options.split()], stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    shown = os.read(ours, 4096).decode()
    for part in ("diffusion in 2D on 3 patches", "2 of 8 outer sides", "-diffusion 1+patch", "-source 1",
                 "patch == 2 around (0.5, 0.5)", "assembling"):
        assert part in shown, shown
    assert run(f"{GEOMETRY}/l-shape.txt").stderr == ""


check_source()
check_repeated_lists()
check_refusals()
check_options_of_others()
check_terminal()
version = run("--version")
assert version.returncode == 0 and version.stdout.startswith("bpxthb 0.") and "levels" not in version.stdout, version
