"""Runs the solvers on one case, each time in a new process, and keeps what they report."""
import json
import shlex
import subprocess
import sys
from argparse import Namespace
from statistics import median
from typing import Optional

from cases import CASES
from meshes import ROOT, Workspace, checksum
from solvers import OURS, rivals

Record = dict[str, float]

CLOSE = 1.25  # A rival has lost once it has taken this many times as long as the best.
PATIENCE = 20  # The first rival may take this many times as long as `fast`.


class Contest:
    """One case on one number of ranks. Times are in seconds."""

    def __init__(self, name: str, ranks: int, arguments: Namespace) -> None:
        self.name, self.case, self.ranks = name, CASES[name], ranks
        self.settings = {**OURS, **rivals(ranks)}
        self.systems: list[Record] = []
        self.runs: dict[str, list[Record]] = {}
        self.stopped: dict[str, float] = {}  # the limit of each solver that did not finish
        workspace = Workspace(arguments.build / "bin" / "bpxthb", arguments.cache, arguments.small)
        system = f"{self.case.mesh.options(workspace)} {self.case.operator}"
        launcher = [*shlex.split(arguments.mpiexec), "-n", str(ranks)] if ranks > 1 else []
        self.command = [*launcher, str(arguments.build / "bench" / "bench"), *shlex.split(f"{system} {arguments.options}")]
        if arguments.cpu_time:
            self.command.append("-cpu_time")
        self.solves = "-assembly_only" not in system
        if self.solves and ("-elasticity" in system or "-biharmonic" in system):
            # The process that fills the cache is not timed, because it is no longer new when it comes to the solve.
            self.command += ["-cache", str(arguments.cache / checksum(system))]
            self.launch("-pc_type none -ksp_max_it 0")

    def launch(self, options: str) -> list[Record]:
        """The record of the system, and that of the solve unless it was stopped or raised an error."""
        command = [*self.command, *options.split()]
        process = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, stdin=subprocess.DEVNULL)
        records = [json.loads(line) for line in process.stdout.splitlines() if line.startswith("{")]
        if not records:
            sys.exit(f"This has failed: {shlex.join(command)}\n{process.stderr}")
        return records

    def run(self, solver: str, limit: float = 0) -> None:
        second = "-second_setup" if solver == "fast" else ""
        system, *solve = self.launch(f"{self.settings[solver]} -time_limit {limit} {second}")
        self.systems.append(system)
        if solve and solve[0]["solved"]:
            self.runs.setdefault(solver, []).append(solve[0])
            outcome = "{:.0f} + {:.0f} products, {} iterations".format(
                solve[0]["setup"] / system["product"], solve[0]["solve"] / system["product"], solve[0]["iterations"])
        elif solver == "fast":
            sys.exit(f"`fast` has not solved this: {shlex.join(self.command)} {OURS['fast']} {second}")
        else:
            self.stopped[solver] = limit
            outcome = "not solved" if solve else f"stopped after {limit / system['product']:.0f} products"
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
