"""Times the preconditioner and its rivals on the same matrices, and prints medians and ratios as Markdown tables."""
import argparse
import json
import math
import shlex
import subprocess
import sys
from statistics import median
from typing import Optional

from cases import CASES, OURS, rivals

Record = dict[str, float]

COLUMNS = ["fast", "bpx", "ML", "GAMG", "ICC", "BoomerAMG", "CHOLMOD", "Jacobi"]


class Process:
    """The benchmark program with one matrix assembled."""

    def __init__(self, command: list[str]) -> None:
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        matrix = self.read()
        if matrix is None:
            sys.exit(f"This has failed: {shlex.join(command)}")
        self.matrix = matrix

    def read(self) -> Optional[Record]:
        assert self.process.stdout
        return next((json.loads(line) for line in self.process.stdout if line.startswith("{")), None)

    def solve(self, options: str, limit: float) -> Optional[Record]:
        """None if the solver has passed the limit or failed, which ends the process."""
        assert self.process.stdin
        print(math.ceil(limit), options, file=self.process.stdin, flush=True)
        return self.read()

    def close(self) -> None:
        self.process.communicate("\n" if self.process.poll() is None else None)


class Contest:
    """One case on one number of ranks. Times are in products with its matrix, as timed in the same process."""

    def __init__(self, name: str, ranks: int, arguments: argparse.Namespace) -> None:
        self.name, self.ranks, self.arguments = name, ranks, arguments
        self.command = [*shlex.split(arguments.mpiexec), "-n", str(ranks), arguments.program, *CASES[name].options()]
        self.process: Optional[Process] = None
        self.matrices: list[Record] = []
        self.runs: dict[str, list[Record]] = {}
        self.cut: dict[str, float] = {}  # the seconds after which a solver was stopped, or 0 if it failed
        self.costs: list[Record] = []

    def solve(self, options: str, limit: float = 0) -> Optional[Record]:
        if not self.process:
            self.process = Process(self.command)
            self.matrices.append(self.process.matrix)
        return self.process.solve(options, limit)

    def run(self, solver: str, options: str, limit: float = 0) -> None:
        record = self.solve(options, limit)
        if record and record["solved"]:
            self.runs.setdefault(solver, []).append(record)
        elif solver not in self.runs:
            self.cut[solver] = 0 if record else math.ceil(limit)
        outcome = f"{record['setup'] + record['solve']:.3f} s, {record['iterations']} iterations" if record else "stopped"
        print(f"{self.name} on {self.ranks}: {solver}: {outcome}", file=sys.stderr, flush=True)
        if not record:
            self.close()

    def close(self) -> None:
        if self.process:
            self.process.close()
        self.process = None

    def seconds(self, solver: str) -> float:
        return median(run["setup"] + run["solve"] for run in self.runs[solver])

    def matvec(self) -> float:
        return median(record["matvec"] for records in (self.matrices, self.costs, *self.runs.values()) for record in records)

    def best_rival(self) -> Optional[str]:
        finished = [solver for solver in self.runs if solver not in OURS]
        return min(finished, key=self.seconds) if finished else None

    def within(self, solver: str, seconds: float) -> bool:
        return solver in self.runs and self.seconds(solver) <= seconds

    def time_paper_method(self) -> None:
        """A few iterations each in new processes, so that the peak of memory is its own."""
        for _ in range(self.arguments.repeats):
            record = self.solve(f"{OURS['bpx']} -ksp_max_it 4")
            self.costs += [record] if record else []
            self.close()

    def race(self, entrants: dict[str, str]) -> None:
        """Everyone runs once, within a limit; then ours and the close rivals take turns."""
        for solver, options in {"fast": OURS["fast"], **entrants}.items():
            best = self.best_rival()
            patience = 20 * self.seconds("fast") if "fast" in self.runs else 0
            self.run(solver, options, self.arguments.cutoff * self.seconds(best) if best else patience)
        best = self.best_rival()
        close = {s: o for s, o in entrants.items() if best and s not in OURS and self.within(s, 1.2 * self.seconds(best))}
        for _ in range(self.arguments.repeats - 1):
            for solver, options in {"fast": OURS["fast"], **close}.items():
                self.run(solver, options)
        self.close()

    def cell(self, column: str) -> str:
        """The best of a solver's settings."""
        finished = [solver for solver in self.runs if solver.split("/")[0] == column]
        limits = [limit for solver, limit in self.cut.items() if solver.split("/")[0] == column]
        if finished:
            solver = min(finished, key=self.seconds)
            return f"{self.seconds(solver) / self.matvec():.0f} ({self.runs[solver][0]['iterations']:.0f})"
        if not limits:
            return "-"
        return f"> {min(limit for limit in limits if limit) / self.matvec():.0f}" if any(limits) else "failed"


def table(title: str, head: list[str], rows: list[list[str]]) -> None:
    print(f"\n{title}\n")
    for row in (head, ["---"] + ["--:"] * (len(head) - 1), *rows):
        print("| " + " | ".join(row) + " |")


def cost_row(contest: Contest) -> list[str]:
    runs, matvec = contest.costs, contest.matvec()
    setup, beyond, peak = (median(run[key] for run in runs) for key in ("setup", "beyond", "peak"))
    assemble = median(matrix["assemble"] for matrix in contest.matrices)
    return [contest.name, f"{contest.matrices[0]['unknowns']:,}", f"{1e3 * matvec:.1f}", f"{assemble / matvec:.0f}",
            f"{setup / matvec:.0f}", f"{beyond / matvec:.2f}", f"{peak / contest.matrices[0]['bytes']:.2f}"]


def race_row(contest: Contest) -> list[str]:
    best = contest.best_rival()
    ratio = f"{contest.seconds(best) / contest.seconds('fast'):.1f}" if best and "fast" in contest.runs else "-"
    return [contest.name, *(contest.cell(column) for column in COLUMNS), ratio]


def speed_up_row(serial: Contest, parallel: Contest) -> list[str]:
    return [parallel.name, str(parallel.ranks), f"{serial.seconds('fast') / parallel.seconds('fast'):.2f}",
            f"{serial.matvec() / parallel.matvec():.2f}"]


def report(contests: list[Contest]) -> None:
    serial = {contest.name: contest for contest in contests if contest.ranks == 1}
    table("The paper's method on one rank, in matrix-vector products",
          ["case", "unknowns", "product, ms", "space and assembly", "set-up", "application beyond smoothers", "peak memory / matrix"],
          [cost_row(contest) for contest in serial.values() if contest.costs])
    for ranks in sorted({contest.ranks for contest in contests}):
        table(f"Set-up plus solve on {ranks} rank(s), in matrix-vector products (iterations)", ["case", *COLUMNS, "best rival / fast"],
              [race_row(contest) for contest in contests if contest.ranks == ranks])
    table("Speed-up over one rank", ["case", "ranks", "fast", "MatMult"],
          [speed_up_row(serial[c.name], c)
           for c in contests if c.ranks > 1 and c.name in serial and "fast" in c.runs and "fast" in serial[c.name].runs])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", required=True)
    parser.add_argument("--mpiexec", default="mpiexec")
    parser.add_argument("--cases", default="ABCDEFGHIJKLMNOPQRTU", help="letters from cases.py")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--cutoff", type=float, default=1.25, help="stop a rival after this many times the best rival's time")
    parser.add_argument("--only", nargs="+", help="run just these solvers besides fast")
    arguments = parser.parse_args()
    contests = [Contest(name, ranks, arguments) for name in arguments.cases for ranks in arguments.ranks]
    for contest in contests:
        everyone = {**rivals(CASES[contest.name], contest.ranks), "bpx": OURS["bpx"]}
        entrants = {s: o for s, o in everyone.items() if not arguments.only or s.split("/")[0] in arguments.only}
        if contest.ranks == 1 and "bpx" in entrants:
            contest.time_paper_method()
        contest.race(entrants)
    report(contests)


if __name__ == "__main__":
    main()
