"""Times the first solve of new processes, for the preconditioner and its rivals, and prints medians and ratios as Markdown tables."""
import argparse
from pathlib import Path

from cases import CASES, GROUPS, LARGE
from contest import Contest
from solvers import rivals
from tables import report, report_clock, report_contenders


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="the build folder")
    parser.add_argument("--cache", type=Path, help="the folder for meshes and matrices; by default bench/cache in the build folder")
    parser.add_argument("--results", type=Path,
                        help="the folder that keeps the latest results; by default bench/results in the build folder")
    parser.add_argument("--saved", action="store_true", help="run nothing, and print the tables from those results")
    parser.add_argument("--mpiexec", default="mpiexec")
    parser.add_argument("--cases", nargs="+", choices=[*GROUPS, *CASES], default=list(GROUPS), metavar="NAME",
                        help=f"groups or cases: {', '.join([*GROUPS, *CASES])}")
    parser.add_argument("--ranks", type=int, nargs="+", help="by default 1, and 1 4 16 64 for the group `large`")
    parser.add_argument("--unknowns-per-rank", type=int, default=0, metavar="N", help="let the adaptive meshes grow with the ranks")
    parser.add_argument("--rank-clock", action="store_true",
                        help="use the rank clock even where every rank has a core: to check it, or on a busy machine")
    parser.add_argument("--repeats", type=int, default=3, help="processes for each solver")
    parser.add_argument("--rivals", nargs="*", choices=["bpx", *rivals(1)], metavar="NAME",
                        help=f"run these beside fast, in place of those in contention: bpx, {', '.join(rivals(1))}")
    parser.add_argument("--paper", action="store_true", help="run the preset bpx too")
    parser.add_argument("--search", action="store_true", help="try every rival with all its settings, and list those in contention")
    parser.add_argument("--options", default="", help="more PETSc options for every run, as --options=-option")
    arguments = parser.parse_args()
    arguments.build = arguments.build.resolve()
    arguments.cache = (arguments.cache or arguments.build / "bench" / "cache").resolve()
    arguments.results = arguments.results or arguments.build / "bench" / "results"
    return arguments


def entrants(contest: Contest, arguments: argparse.Namespace) -> list[str]:
    """The likely winners come first, so that the others are stopped early."""
    names = (contest.case.rivals if contest.ranks == 1 else contest.case.parallel_rivals or contest.case.rivals).split()
    if names and arguments.search:
        names += [name for name in arguments.rivals or rivals(contest.ranks) if name not in names]
    elif arguments.rivals is not None:
        names = arguments.rivals
    return names + ["bpx"] if arguments.paper else names


def main() -> None:
    arguments = parse()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    arguments.results.mkdir(parents=True, exist_ok=True)
    contests = []
    try:
        for name in (name for choice in arguments.cases for name in GROUPS.get(choice, [choice])):
            for ranks in sorted(arguments.ranks or ([1, 4, 16, 64] if name in LARGE else [1])):
                contest = Contest(name, ranks, arguments)
                if not arguments.saved:
                    contest.prepare(arguments)
                    contest.race(entrants(contest, arguments), arguments.repeats)
                    contest.save()
                elif contest.file.exists():
                    contest.load()
                else:
                    continue
                contests.append(contest)
    finally:
        report(contests)
        if arguments.rank_clock:
            report_clock(contests)
        if arguments.search:
            report_contenders(contests)


if __name__ == "__main__":
    main()
