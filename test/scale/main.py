"""Counts the traffic and memory of each stage as ranks and unknowns grow together, and prints Markdown tables."""
import argparse
import json
import shlex
import subprocess
import sys

Stages = dict[str, dict[str, float]]

# The options of a case, its levels on 4 ranks, and how many more it has on four times the ranks.
CASES = {
    "uniform": ("-mesh uniform", 5, 1),
    "front": ("-mesh front", 10, 2),
    "corner": ("-mesh corner", 8, 1),
    "front-3d": ("-mesh front -dm_thb_dim 3", 3, 1),
}
SIZES = ("bytes", "largest reduction", "largest gather", "memory")


def count(launcher: str, program: str, ranks: int, options: str, timeout: float) -> Stages:
    """PETSc finds the senders of a sparse exchange as it does beyond 1024 ranks; -malloc_dump makes it keep track of memory."""
    command = [*shlex.split(launcher), "-n", str(ranks), program, "-build_twosided", "ibarrier", "-malloc_dump", *shlex.split(options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            output = process.communicate(timeout=timeout)[0]
        except subprocess.TimeoutExpired:
            process.terminate()  # which, unlike a kill, lets the launcher end the ranks
            sys.exit(f"This has taken more than {timeout:g} s: {shlex.join(command)}")
    if process.returncode or not all(line.startswith("{") for line in output.splitlines()):
        sys.exit(f"This has failed: {shlex.join(command)}\n{output}")
    return {record.pop("stage"): record for record in map(json.loads, output.splitlines())}


def show(name: str, value: float) -> str:
    for factor, unit in ((1e6, "MB"), (1e3, "kB"), (1, "B")):
        if name in SIZES and value >= factor:
            return f"{value / factor:.3g} {unit}"
    return f"{value:,}"


def print_table(runs: dict[int, Stages]) -> None:
    """Counts that are 0 on every number of ranks are left out."""
    print("| stage | count | " + " | ".join(f"{ranks} ranks" for ranks in runs) + " |")
    print("|---|---|" + "--:|" * len(runs))
    for stage, counts in next(iter(runs.values())).items():
        for name in counts:
            values = [run[stage][name] for run in runs.values()]
            if any(values):
                print(f"| {stage} | {name} | " + " | ".join(show(name, value) for value in values) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", required=True)
    parser.add_argument("--mpiexec", default="mpiexec")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--most-ranks", type=int, default=64)
    parser.add_argument("--options", default="", help="further options for every run")
    parser.add_argument("--timeout", type=float, default=600, help="seconds for one run")
    arguments = parser.parse_args()
    for case in arguments.cases:
        options, levels, more = CASES[case]
        runs = {4**k: count(arguments.mpiexec, arguments.program, 4**k,
                            f"{options} -levels {levels + (k - 1) * more} {arguments.options}", arguments.timeout)
                for k in range(1, (arguments.most_ranks.bit_length() + 1) // 2)}
        print(f"\n## {case}: {options}\n")
        print_table(runs)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
