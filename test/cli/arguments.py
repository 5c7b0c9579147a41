"""Options from the environment and from files are read as meant or refused in one line, and so is a problem too large for the memory."""
import os
import resource
import subprocess
from pathlib import Path
from unittest.mock import patch

from support.program import check_refused, reports

# -Δu = -6x has the solution x^3, which the cubics hold. Every line matters to the error or to the count of 8 x 8 functions.
LINES = ["-dm_thb_degree 3 # für x³", "", "# a comment", '-source "-6 * x"', "-exact x^3\t-ksp_rtol 1e-13", "-dm_thb_cells 5"]


def environment(options):
    return patch.dict(os.environ, PETSC_OPTIONS=f"{os.environ.get('PETSC_OPTIONS', '')} {options}")


def check_read(options, ranks=1):
    [report] = reports(options, ranks)
    assert report["functions"] == 64 and report["error_l2"] < 1e-11, (options, report)


def check_encodings():
    for mark, ending, encoding, ranks in [("\ufeff", "\r\n", "utf-8", 1), ("", "\r", "latin-1", 1), ("\ufeff", "\r\n", "utf-16-le", 3),
                                          ("", "\n", "utf-16-be", 1), ("\ufeff", "\n", "utf-32-le", 1)]:
        Path("saved").write_bytes((mark + ending.join(LINES)).encode(encoding))
        check_read("-options_file saved", ranks)


def check_sources():
    """The later source wins: petscrc, the environment, and the command line with its files in their places."""
    Path(".petscrc").write_text("-dm_thb_degree 3\r\n-dm_thb_cells 2\r\n-exact 0")
    Path("outer").write_text("-options_file inner.yaml\n-prefix_push ksp_\n-rtol 1e-13\n-prefix_pop", encoding="utf-8-sig")
    Path("inner.yaml").write_text("dm_thb_cells: 5\n")
    with environment("-source '-6 * x'\n-exact 1 -dm_thb_cells 3"):
        check_read("-exact x^3 -dm_thb_cells 4 -options_file outer")
    assert reports("-skip_petscrc")[0]["functions"] == 100
    Path(".petscrc").unlink()
    Path("aliases").write_text("alias -p -dm_thb_degree\n-p 3\n")
    with environment("-source 6*x -exact -x^3"), patch.dict(os.environ, PETSC_OPTIONS_YAML="---\ndm_thb_cells: 5"):
        check_read("-options_file aliases -ksp_rtol 1e-13")


def check_refusals():
    for options, quote in {"-source 2 * x + 1": '"*" in PETSC_OPTIONS', "-source 2 -x": '"-x" in PETSC_OPTIONS',
                           "-levels 2 3": '"3" in PETSC_OPTIONS', '-source "2 * x': "not closed", "-source": "needs an expression"}.items():
        with environment(options):
            check_refused("-dm_refine 1", quote, 3 if "+" in options else 1)
    for content, quote in {b"-levels 2\r\n\r\n-source 1 + x": '"+" in bad', b"-source 'x\n-exact 'x'": "not closed",
                           b"-options_file bad": "includes itself", b"-levels 2\0\1": "is not text", b"alias -p": "line 1"}.items():
        Path("bad").write_bytes(content)
        check_refused("-options_file bad", quote)
    check_refused("-options_file missing", "missing: No such file")
    for option in "-levels", "-adapt -adapt_max_levels", "-adapt -adapt_max_unknowns", "-ksp_max_it":
        check_refused(f"{option} {2**64 + 2}", "is too large")
    check_refused(f"-levels {2**32 + 2}", str(2**32 + 2))
    assert reports(f"-source {2**32 + 2} -ksp_divtol {2**32 + 2}")[0]["converged"]


def check_memory():
    """Within 1 GB: a matrix of 3.5 GB, which is known in advance, and 3000 vectors of 0.5 MB, which run out half way."""
    program = f"{os.environ['BUILD']}/bin/bpxthb"
    if b"__asan_init" in Path(program).read_bytes():
        print("Skipped: AddressSanitizer cannot live within a limit on memory")
        return
    basis = "-dm_refine 5 -pc_type none -ksp_type gmres -ksp_gmres_restart 3000 -ksp_gmres_preallocate"
    for options, quote in ("-dm_thb_dof 500", "the matrix needs at least"), (basis, "a request for"):
        result = subprocess.run([program, *options.split()], capture_output=True, text=True, timeout=100, check=False,
                                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9)))
        assert result.returncode == 1 and f"bpxthb: Not enough memory: {quote}" in result.stderr, (options, result.stderr)


check_encodings()
check_sources()
check_refusals()
check_memory()
