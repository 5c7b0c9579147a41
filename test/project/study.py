"""The smallest selection of the study runs, writes its files, and repeats no run."""
import csv
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

if not importlib.util.find_spec("matplotlib"):
    print("Skipped: the study needs matplotlib")
    sys.exit()


def study(program):
    return subprocess.run([sys.executable, "-B", f"{os.environ['ROOT']}/test/study/main.py", "--program", program, "--output", "out",
                           "--tests", "2", "--levels", "3"], capture_output=True, text=True)


def rows(name):
    return list(csv.DictReader(Path("out", name).read_text().splitlines()))


first = study(f"{os.environ['BUILD']}/bin/bpxthb")
assert first.returncode == 0, first.stdout + first.stderr
assert len(rows("spectra.csv")) == 4 * 3 * 2  # degrees, preconditioners, levels
assert len(rows("comparison.csv")) == 4 * 2 * 2
assert all(abs(float(row["lambda_max"]) - float(row["published_max"])) <= 0.06 for row in rows("comparison.csv"))
assert "p = 4, BPX tsupp" in "".join(ElementTree.parse("out/test2.svg").getroot().itertext())
for verdict in ("lambda_max is as published: holds\n", "lambda_max grows for tsupp: undecided\n"):
    assert verdict in first.stdout and verdict in Path("out/conclusions.txt").read_text(), first.stdout

# A program that always fails is not noticed until a report is missing.
assert study(shutil.which("false")).returncode == 0
next(Path("out/runs").glob("*.json")).unlink()
broken = study(shutil.which("false"))
assert broken.returncode == 1 and broken.stdout.count("FAILED") == 1, broken.stdout + broken.stderr
