"""Runs the tests for `make test`, several at a time.

test/FOLDER/NAME.c runs on each rank count of its line `/* ranks: 1 2 3 */`, else on one rank. Shell and
Python scripts run once. A test starts in an empty folder of its own and finds in its environment

    ROOT          the project's folder
    BUILD         the build folder
    MPIEXEC       the launcher, perhaps of several words: $MPIEXEC -n 2 program
    CC, CXX       PETSc's compilers
    PETSC_PREFIX  the folder that holds PETSc's lib/pkgconfig
    PYTHON        the interpreter
    PYTHONPATH    with test/, for its package `support`, the module bpxthb, and that PETSc's petsc4py, if it has one

It passes if it exits with 0 and -malloc_dump reports nothing. A test that leaves out a check prints a line
"Skipped: reason"; all output is shown.
"""
import argparse
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Iterator, NamedTuple

LEAK = re.compile(r"^\[ *\d+\] ?(\d+ bytes |Total space allocated)", re.MULTILINE)


class Run(NamedTuple):
    name: str
    command: list[str]


class Result(NamedTuple):
    passed: bool
    report: str


def runs_of(test: Path) -> Iterator[Run]:
    name = f"{test.parent.name}/{test.stem}"
    if test.suffix != ".c":
        yield Run(name + test.suffix, ["bash" if test.suffix == ".sh" else sys.executable, str(test.resolve())])
        return
    program = f"{os.environ['BUILD']}/test/{name}"
    line = re.search(r"/\* ranks:([ \d]+)\*/", test.read_text(encoding="utf-8"))
    for ranks in line[1].split() if line else ["1"]:
        yield Run(f"{name} -n {ranks}", [*shlex.split(os.environ["MPIEXEC"]), "-n", ranks, program])


def wait(process: "subprocess.Popen[bytes]", timeout: float) -> str:
    """Returns why the process failed, if it did. A launcher needs SIGTERM and a moment to take its ranks with it."""
    try:
        return f"exit status {process.returncode}" if process.wait(timeout) else ""
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGTERM)
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
        return "timed out"


def execute(run: Run, timeout: float, running: set[int]) -> Result:
    start = time.monotonic()
    # Launchers that start together and share a TMPDIR race to make their session folder.
    with tempfile.TemporaryDirectory(prefix="bpxthb-") as folder:
        scratch, log = Path(folder, "scratch"), Path(folder, "log")
        scratch.mkdir()
        with log.open("wb") as stream:
            process = subprocess.Popen(run.command, cwd=scratch, env={**os.environ, "TMPDIR": folder}, start_new_session=True,
                                       stdin=subprocess.DEVNULL, stdout=stream, stderr=stream)
        running.add(process.pid)
        failure = wait(process, timeout)
        running.remove(process.pid)
        output = log.read_text(errors="replace")
    if not failure and LEAK.search(output):
        failure = "leaks memory"
    lines = [line for line in output.splitlines() if "PETSC ERROR: Configure options" not in line]
    heading = f"{'FAILED' if failure else 'passed':8}{run.name:40}{time.monotonic() - start:6.1f} s  {failure}"
    return Result(not failure, "\n    ".join([heading.rstrip(), *lines]))


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("--jobs", type=int, required=True)
    parser.add_argument("--timeout", type=float, required=True)
    parser.add_argument("tests", type=Path, nargs="*")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    # Scripts take longest, so they start first.
    runs = [run for test in sorted(options.tests, key=lambda test: (test.suffix == ".c", test)) for run in runs_of(test)]
    passed = 0
    running: set[int] = set()
    with ThreadPoolExecutor(options.jobs) as pool:
        try:
            for future in as_completed([pool.submit(execute, run, options.timeout, running) for run in runs]):
                passed += future.result().passed
                print(future.result().report, flush=True)
        except KeyboardInterrupt:
            pool.shutdown(wait=False, cancel_futures=True)
            for group in list(running):
                os.killpg(group, signal.SIGTERM)
            return 130
    print(f"{passed} passed, {len(runs) - passed} failed")
    return 0 if passed == len(runs) else 1


if __name__ == "__main__":
    sys.exit(main())
