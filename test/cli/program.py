"""The program as a user meets it: its report, what it shows on request, and one line for bad input."""
import json
import os
import re
import shlex
import subprocess
from pathlib import Path

ROOT = Path(os.environ["ROOT"])
MESH = "-mesh corner -levels 4 -dm_thb_tile_size 2"
BOW_TIE = "2 2 1 0 0\nPATCH 1\n1 1\n2 2\n0 0 1 1\n0 0 1 1\n0 2 0 2\n0 0 1 -1\n1 1 1 1\n"
# What PETSc itself loses when it refuses an option.
PETSC_LEAKS = {"PetscStrallocpy", "PetscOptionsGetEList"}

# Options, and what the message quotes. Those that involve more than reading an option also run on 3 ranks.
BAD_OPTIONS = {
    "-dm_thb_degree 9": "degree is 9",
    "-dm_thb_cells 8,0": "cells is 0",
    "-mesh square": "square",
    "-source 1 + x": '"+" belongs to no option',
    "-source -x *y": '"*y" belongs to no option',
    "annulus.txt": '"annulus.txt" belongs to no option',
    "-levels 41": "-levels is 41",
    "-pc_bpxthb_decomposition best": "best",
    "-dm_thb_knots_x 0,0,0,0.7,0.2,1,1,1": "0.2",
    "-dm_thb_dirichlet 1,6": "no side 6",
}
BAD_WORK = {
    "-dm_thb_boxes 1,0,0,4,4,2,0,0,33,4": "from 0 to 33",
    "-dm_thb_geometry missing.txt": "missing.txt",
    "-dm_thb_geometry bow-tie.txt -dm_thb_tile_size 2": "folds over",
    "-dm_thb_basis hb -pc_bpxthb_decomposition mod": "mod needs the THB basis",
    "-mesh corner -levels 40": "more than PetscInt can count",
    "-report no/folder.json": "no/folder.json",
    f"{MESH} -bpxthb_levels_2_pc_type guess": "guess",
    f"{MESH} -ksp_max_it 2": "did not converge",
}


def run(ranks, options):
    """Open MPI's launcher lingers after a failure, and adds a notice of its own."""
    launcher = [*shlex.split(os.environ["MPIEXEC"]), "-n", str(ranks)] if ranks > 1 else []
    environment = {**os.environ, "OMPI_MCA_odls_base_sigkill_timeout": "0"}
    result = subprocess.run([*launcher, f"{os.environ['BUILD']}/bin/bpxthb", *options.split()], env=environment,
                            capture_output=True, text=True, timeout=100, check=False)
    leaks = re.findall(r"^\[ *\d+\] ?\d+ bytes (\w+)", result.stdout + result.stderr, re.MULTILINE)
    assert not set(leaks) - (PETSC_LEAKS if result.returncode else set()), f"{options} leaks:\n{result.stdout}"
    return result


def output_of(ranks, options):
    result = run(ranks, options)
    assert result.returncode == 0, f"{options} failed:\n{result.stderr}"
    return result.stdout


def check_refused(ranks, options, quote):
    result = run(ranks, options)
    messages = [line for line in result.stderr.splitlines() if line.startswith("bpxthb: ")]
    assert result.returncode == 1 and len(messages) == 1 and quote in messages[0], f"{options} on {ranks} ranks:\n{result.stderr}"
    assert "PETSC ERROR" not in result.stderr and "MPI_ABORT" not in result.stderr, result.stderr


def check_views(ranks):
    """The sizes are those of the independent model behind reference-spectra.c; level 0 has 5 x 5 unknowns."""
    shown = output_of(ranks, f"{MESH} -pc_bpxthb_decomposition mod -pc_bpxthb_type multiplicative -bpxthb_levels_2_pc_type jacobi "
                             "-bpxthb_levels_2_ksp_type richardson -bpxthb_levels_2_ksp_richardson_scale 0.4 "
                             "-ksp_view -log_view -dm_view -report report.json")
    report = json.loads(Path("report.json").read_text(encoding="utf-8"))
    assert (report["dim"], report["levels"], report["ranks"], report["unknowns"]) == (2, 4, ranks, 182), report
    assert report["converged"] and abs(report["measure"] - 1) < 1e-12, report
    assert sum(report["subspaces"]) == 243 and report["subspaces"][0] == 25, report
    assert "type multiplicative, decomposition mod" in shown and "of which 182 are unknowns" in shown, shown
    table = re.findall(r"^ +(\d) +(\d+) +(\d+) +\d+  ([a-z][a-z ]*)$", shown, re.MULTILINE)
    assert [(int(level), int(size)) for level, size, _, _ in table] == list(enumerate(report["subspaces"])), shown
    assert int(table[0][2]) == 19 * 19 and [row[3] for row in table[1:]] == ["sor", "richardson with jacobi", "sor"], shown
    counts = {name: int(count) for name, count in re.findall(r"^((?:DMTHB|BPX)\w+) +(\d+) ", shown, re.MULTILINE)}
    for event in """DMTHBMesh DMTHBSpace DMTHBPattern DMTHBMatrix DMTHBLoad
                 BPXHierarchy BPXGalerkin BPXSmoothSetUp BPXTransfer BPXResidual""".split():
        assert counts.get(event), f"-log_view lacks {event}"
    # Three levels are smoothed on the way down and up, and once more where a smoother is not known to converge.
    assert counts["BPXSmooth"] / counts["BPXCoarse"] in range(2 * 3, 3 * 3 + 1), counts


def check_help():
    shown = output_of(1, "--help")
    for option in """dm_thb_dim dm_thb_degree dm_thb_cells dm_thb_basis dm_thb_geometry dm_thb_dirichlet dm_thb_admissible dm_thb_boxes
                  dm_thb_admissible_class dm_refine dm_thb_dof dm_thb_load pc_bpxthb_decomposition pc_bpxthb_type pc_bpxthb_preset
                  pc_bpxthb_coarse_limit bpxthb_levels_1_pc_type bpxthb_coarse_pc_type mesh levels condition report""".split():
        assert re.search(rf"^ +-{option}\b", shown, re.MULTILINE), f"-help lacks -{option}"
    shown = shown.replace(": <", " <")  # Newer versions of PETSc put a colon after an option.
    assert shown.index("-adapt_tol") < shown.index("-dm_thb_degree <") < shown.index("-ksp_type <"), shown
    reader, writer = os.pipe()
    os.close(reader)
    assert not subprocess.run([f"{os.environ['BUILD']}/bin/bpxthb", "--help"], stdout=writer, stderr=subprocess.PIPE, check=False).stderr


Path("bow-tie.txt").write_text(BOW_TIE, encoding="utf-8")
for bad, quoted in {**BAD_OPTIONS, **BAD_WORK}.items():
    check_refused(1, bad, quoted)
for bad, quoted in BAD_WORK.items():
    check_refused(3, bad, quoted)
check_views(1)
check_views(3)
check_help()
