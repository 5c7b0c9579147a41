"""Running the program from a test."""
import json
import os
import re
import shlex
import subprocess


def run(options, ranks=1):
    """Options are split as a shell would. Open MPI's launcher would linger after a failure."""
    launcher = [*shlex.split(os.environ["MPIEXEC"]), "-n", str(ranks)] if ranks > 1 else []
    result = subprocess.run([*launcher, f"{os.environ['BUILD']}/bin/bpxthb", *shlex.split(options)], capture_output=True, text=True,
                            env={**os.environ, "OMPI_MCA_odls_base_sigkill_timeout": "0"}, timeout=250, check=False)
    assert not re.search(r"^\[ *\d+\] ?\d+ bytes", result.stdout + result.stderr, re.MULTILINE), f"{options} leaks:\n{result.stdout}"
    return result


def reports(options, ranks=1):
    """One dictionary for each solve."""
    result = run(f"{options} -report report.json", ranks)
    assert result.returncode == 0 and "bpxthb:" not in result.stderr, f"{options}:\n{result.stderr}"
    with open("report.json") as stream:
        return [json.loads(line) for line in stream]


def check_refused(options, quote, ranks=1):
    """One line of error, and no solve."""
    result = run(options, ranks)
    assert result.returncode == 1 and result.stderr.count("bpxthb: ") == 1 and quote in result.stderr, (options, result.stderr)
    assert "PETSC ERROR" not in result.stderr and "MPI_ABORT" not in result.stderr and not result.stdout, (options, result.stderr)
