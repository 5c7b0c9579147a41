"""Runs the solvers on one case, each time in a new process, and keeps what they report."""
import json
import os
import re
import shlex
import subprocess
import sys
from argparse import Namespace
from pathlib import Path
from statistics import median
from typing import Optional

from cases import CASES
from meshes import ROOT, Workspace, checksum
from solvers import OURS, rivals

Record = dict[str, float]

CLOSE = 1.25  # A rival has lost once it has taken this many times as long as the best.
PATIENCE = 20  # The first rival may take this many times as long as `fast`.
POLLING = 2  # The limits are on processor time, and a rank that waits for others may use up so many seconds more.


def launcher(ranks: int, arguments: Namespace) -> list[str]:
    """With more ranks than cores, or on request, the times are those of the rank clock. Waiting ranks then give their core away."""
    crowded = ranks > len(os.sched_getaffinity(0))
    clock = ["env", f"LD_PRELOAD={arguments.build / 'bench' / 'rankclock.so'}"] if crowded or arguments.rank_clock else []
    sharing = ["env", "OMPI_MCA_rmaps_base_oversubscribe=1", "OMPI_MCA_mpi_yield_when_idle=1"] if crowded else []
    return [*sharing, *shlex.split(arguments.mpiexec), "-n", str(ranks), *clock] if ranks > 1 else clock


class Contest:
    """One case on one number of ranks. Times are in seconds."""

    def __init__(self, name: str, ranks: int, arguments: Namespace) -> None:
        self.name, self.case, self.ranks = name, CASES[name], ranks
        self.settings = {**OURS, **rivals(ranks)}
        self.systems: list[Record] = []
        self.runs: dict[str, list[Record]] = {}
        self.stopped: dict[str, float] = {}  # the limit of each solver that did not finish
        self.solves = "-assembly_only" not in self.case.operator
        self.file: Path = arguments.results / f"{name}-{ranks}.json"

    def save(self) -> None:
        self.file.write_text(json.dumps([self.systems, self.runs, self.stopped]))

    def load(self) -> None:
        self.systems, self.runs, self.stopped = json.loads(self.file.read_text())

    def prepare(self, arguments: Namespace) -> None:
        """Makes the mesh, and the matrix if its assembly is slow."""
        workspace = Workspace(arguments.build / "bin" / "bpxthb", arguments.cache, self.ranks * arguments.unknowns_per_rank)
        system = f"{self.case.mesh.options(workspace)} {self.case.operator}"
        program = str(arguments.build / "bench" / "bench")
        self.command = [*launcher(self.ranks, arguments), program, *shlex.split(f"{system} {arguments.options}")]
        if self.solves and ("-elasticity" in system or "-biharmonic" in system):
            # The process that fills the cache is not timed, because it is no longer new when it comes to the solve.
            self.command += ["-cache", str(arguments.cache / checksum(system))]
            self.launch("-pc_type none -ksp_max_it 0")

    def launch(self, options: str) -> list[Record]:
        """The record of the system, and that of the solve unless it was stopped or raised an error."""
        command = [*self.command, *options.split()]
        process = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, stdin=subprocess.DEVNULL)
        records: list[Record] = [json.loads(line) for line in process.stdout.splitlines() if line.startswith("{")]
        if not records:
            sys.exit(f"This has failed: {shlex.join(command)}\n{process.stderr}")
        balance = re.search(r"balance of the levels: (\d+\.?\d*)", process.stdout)
        records[-1]["balance"] = float(balance[1]) if balance else 1
        return records

    def run(self, solver: str, limit: float = 0) -> None:
        """A solve counts only if its true residual is small."""
        more = "" if solver != "fast" else "-second_setup" if self.ranks == 1 else "-view_solver"
        if limit and self.ranks > 1:
            limit += POLLING
        system, *solve = self.launch(f"{self.settings[solver]} -time_limit {limit} {more}")
        self.systems.append(system)
        if solve and solve[0]["solved"]:
            self.runs.setdefault(solver, []).append(solve[0])
            outcome = "{setup:.3g} + {solve:.3g} s, {iterations} iterations".format(**solve[0])
        elif solver == "fast":
            sys.exit(f"`fast` has not solved this: {shlex.join(self.command)} {OURS['fast']} {more}")
        else:
            self.stopped[solver] = limit
            outcome = "the true residual is too large" if solve else f"stopped after {limit:.3g} s"
        print(f"{self.name} on {self.ranks}: {solver}: {outcome}", file=sys.stderr, flush=True)

    def race(self, entrants: list[str], repeats: int) -> None:
        """Every rival runs once, within a limit. Then `fast` and those in contention take turns."""
        if not self.solves:
            self.systems = [self.launch("-pc_type none -ksp_max_it 0")[0] for _ in range(repeats)]
            return
        self.run("fast")
        for solver in entrants:
            best = self.best_rival()
            self.run(solver, CLOSE * self.seconds(best) if best and solver not in OURS else PATIENCE * self.seconds("fast"))
        again = [solver for solver in self.runs if solver in OURS] + self.contenders()
        for _ in range(repeats - 1):
            for solver in again:
                self.run(solver)

    def of_system(self, key: str) -> float:
        return median(system[key] for system in self.systems)

    def of_solver(self, solver: str, key: str) -> float:
        return median(run[key] for run in self.runs[solver])

    def seconds(self, solver: str) -> float:
        return median(run["setup"] + run["solve"] for run in self.runs[solver])

    def contenders(self) -> list[str]:
        """The rivals that have not lost, the quickest first."""
        finished = sorted((solver for solver in self.runs if solver not in OURS), key=self.seconds)
        return [solver for solver in finished if self.seconds(solver) <= CLOSE * self.seconds(finished[0])]

    def best_rival(self) -> Optional[str]:
        return next(iter(self.contenders()), None)
