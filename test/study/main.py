"""Reruns the paper's Tests 1 to 5, writes tables and plots, and says which of its conclusions the numbers bear out."""
import argparse
import itertools
import os
import re
import sys
from pathlib import Path

from conclusions import TESTS, conclusions
from figures import FIGURES, by_degree, series_of
from plots import draw
from runs import ADAPTIVE, Run, Series, Store
from tables import write_tables

GB = 1e9
FEWEST_LEVELS = 3  # the conclusions compare the last two of levels 2, 3, ...
QUICK_NONZEROS = 300_000
MOST_NONZEROS = 2 ** 31 - 1  # of a matrix with 32-bit indices


def available_bytes() -> float:
    meminfo = Path("/proc/meminfo")
    line = re.search(r"MemAvailable: *(\d+) kB", meminfo.read_text()) if meminfo.exists() else None
    return 1024 * int(line[1]) if line else os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, required=True, help="bpxthb")
    parser.add_argument("--output", type=Path, required=True, help="the folder for all files; the runs that it holds are not repeated")
    parser.add_argument("--tests", type=int, nargs="+", choices=TESTS, default=list(TESTS), help="default: all")
    parser.add_argument("--quick", action="store_true", help="small meshes only")
    parser.add_argument("--levels", type=int, default=sys.maxsize, help="at most this many levels")
    parser.add_argument("--existing", action="store_true", help="go no deeper than the runs made so far, as after an interruption")
    parser.add_argument("--memory", type=float, default=0.8 * available_bytes() / GB, metavar="GB",
                        help="what a run may take, which sets the depth in 3D; default: 80%% of what is free, now %(default).1f")
    options = parser.parse_args()
    if options.levels < FEWEST_LEVELS:
        parser.error(f"--levels is {options.levels}; it must be at least {FEWEST_LEVELS}")
    if not options.memory > 0:
        parser.error(f"--memory is {options.memory}; it must be positive")
    if not os.access(options.program, os.X_OK):
        parser.error(f"there is no program {options.program}; `make` builds it")
    return options


def depth(series: Series, options: argparse.Namespace, store: Store) -> int:
    """The paper's number of levels, or in 3D any, as far as the options allow."""
    papers = 8 if series.mesh == "third" else 11 if series.mesh == ADAPTIVE else {1: 11, 2: 10}.get(series.dim, sys.maxsize)
    nonzeros = QUICK_NONZEROS if options.quick else MOST_NONZEROS

    def allowed(run: Run) -> bool:
        if options.existing and series.mesh != ADAPTIVE and not store.has(run):
            return False
        return run.levels <= min(papers, options.levels) and run.nonzeros <= nonzeros and run.peak_bytes <= options.memory * GB

    return next(levels for levels in itertools.count(FEWEST_LEVELS) if not allowed(Run(series, levels + 1)))


def plan(options: argparse.Namespace, store: Store) -> list[Run]:
    """A run for each number of levels, but that an adaptive one passes through them all."""
    depths = {series: depth(series, options, store) for test in options.tests for series in series_of(test)}
    return [Run(series, levels) for series, most in depths.items() for levels in range(most if series.mesh == ADAPTIVE else 2, most + 1)]


def print_depths(options: argparse.Namespace, store: Store) -> None:
    for label, series in by_degree("corner", 3).items():
        levels = depth(series, options, store)
        needs = ", ".join(f"{more} need about {Run(series, more).peak_bytes / GB:.2g} GB" for more in (levels + 1, levels + 2))
        print(f"3D, {label}: {levels} levels; {needs}")


def main() -> int:
    options = read_options()
    store = Store(options.output / "runs")
    runs = plan(options, store)
    if 1 in options.tests:
        print_depths(options, store)
    failed = store.complete(options.program.resolve(), runs)
    results = store.results(runs)
    write_tables(results, options.output)
    for figure in FIGURES:
        if figure.test in options.tests:
            draw(figure, results, options.output)
    if failed:
        print(f"{len(failed)} runs failed, so nothing is concluded; the same command tries them again", file=sys.stderr)
        return 1
    found = conclusions(results, sorted(set(options.tests)))
    (options.output / "conclusions.txt").write_text("".join(f"{c.describe(details=True)}\n" for c in found), encoding="utf-8")
    print("", *(conclusion.describe(details=False) for conclusion in found), sep="\n")
    unsettled = sum(not spectrum.settled for spectra in results.values() for spectrum in spectra.values())
    if unsettled:
        print(f"{unsettled} condition numbers had not settled and are lower bounds; the plots mark them with >=")
    print(f"\nThe tables, the plots and the figures behind each conclusion are in {options.output}")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("\nInterrupted; the same command goes on from here, and --existing reports on what there is")
