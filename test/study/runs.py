"""Runs of the program, their sizes, and the reports that they leave. A run whose report exists is not repeated."""
import json
import subprocess
import time
from pathlib import Path
from typing import Iterable, NamedTuple

ADAPTIVE = "curved-l"
PEAK_BYTES_PER_NONZERO = 48


class Series(NamedTuple):
    """One sequence of meshes with one preconditioner: a curve of a plot."""
    mesh: str
    dim: int
    degree: int
    decomposition: str  # "none" is the matrix without a preconditioner
    grading: str = "none"  # or the type and the class, as in "t2"
    basis: str = "thb"


class Spectrum(NamedTuple):
    unknowns: int
    lambda_min: float
    lambda_max: float
    settled: bool  # if not, the condition number is only a lower bound
    peak_bytes: int

    @property
    def condition(self) -> float:
        return self.lambda_max / self.lambda_min


# For each series, its spectra by ascending number of levels.
Results = dict[Series, dict[int, Spectrum]]


class Run(NamedTuple):
    series: Series
    levels: int

    @property
    def name(self) -> str:
        s = self.series
        return f"{s.mesh}-{s.dim}d-p{s.degree}-{s.basis}-grading-{s.grading}-pc-{s.decomposition}-levels-{self.levels}"

    @property
    def nonzeros(self) -> int:
        """An estimate: a full stencil for each function of the finest level and of the frames around it."""
        mesh, dim, p = self.series[:3]
        if mesh == "corner":
            functions = (2 * p + 1) ** dim + sum((2 ** dim - 1) * (p + 2 ** step) ** dim for step in range(self.levels - 1))
        else:
            functions = 5000 if mesh == ADAPTIVE else (3 * 2 ** (self.levels - 1)) ** dim
        return int(functions * (2 * p + 1) ** dim)

    @property
    def peak_bytes(self) -> int:
        return PEAK_BYTES_PER_NONZERO * self.nonzeros

    def options(self) -> list[str]:
        s = self.series
        words = [f"-condition -dm_thb_degree {s.degree} -dm_thb_basis {s.basis}"]
        if s.mesh == ADAPTIVE:  # solved accurately, so that the meshes do not depend on the preconditioner
            words += [f"-problem {s.mesh} -adapt -adapt_max_levels {self.levels} -ksp_rtol 1e-11 -ksp_max_it 100000"]
        else:  # the solution is not needed
            words += [f"-mesh {s.mesh} -dm_thb_dim {s.dim} -levels {self.levels} -ksp_type preonly"]
        words += ["-dm_thb_admissible", "none" if s.grading == "none" else f"{s.grading[0]} -dm_thb_admissible_class {s.grading[1:]}"]
        words += ["-pc_type none" if s.decomposition == "none" else f"-pc_bpxthb_decomposition {s.decomposition}"]
        return " ".join(words).split()


class Store:
    """A folder with the report of each finished run, and what it printed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def path(self, run: Run, suffix: str = "json") -> Path:
        return self.folder / f"{run.name}.{suffix}"

    def has(self, run: Run) -> bool:
        return self.path(run).exists()

    def execute(self, program: Path, run: Run) -> bool:
        """The report gets its name last, so an interrupted run leaves none."""
        partial = self.path(run, "partial")
        with self.path(run, "log").open("wb") as log:
            status = subprocess.call([str(program), *run.options(), "-report", str(partial)], stdout=log, stderr=log)
        if status == 0:
            partial.rename(self.path(run))
        return status == 0

    def complete(self, program: Path, runs: list[Run]) -> list[Run]:
        """Makes the runs that are missing, the small ones first. Returns those that failed."""
        missing = sorted((run for run in runs if not self.has(run)), key=lambda run: run.nonzeros)
        print(f"{len(runs)} runs, of which {len(runs) - len(missing)} are already in {self.folder}", flush=True)
        failed = []
        for count, run in enumerate(missing, 1):
            print(f"[{count:3}/{len(missing)}] {run.name:56}", end="", flush=True)
            start = time.monotonic()
            if self.execute(program, run):
                print(f"condition {self.spectra(run)[run.levels].condition:9.4g} {time.monotonic() - start:7.1f} s", flush=True)
            else:
                print(f"FAILED: see {self.path(run, 'log')}", flush=True)
                failed.append(run)
        return failed

    def spectra(self, run: Run) -> dict[int, Spectrum]:
        """An adaptive run gives many: the first solve that has each number of levels."""
        settled = "had not settled" not in self.path(run, "log").read_text(errors="replace")
        spectra: dict[int, Spectrum] = {}
        for line in self.path(run).read_text().splitlines():
            r = json.loads(line)
            if r["levels"] > 1:
                spectra.setdefault(r["levels"], Spectrum(r["unknowns"], r["lambda_min"], r["lambda_max"], settled, int(r["peak_bytes"])))
        return spectra

    def results(self, runs: Iterable[Run]) -> Results:
        results: Results = {}
        for run in sorted(runs):
            if self.has(run):
                results.setdefault(run.series, {}).update(self.spectra(run))
        return results
