"""Draws the times of the preset fast and of the best rival, from the first table of a Markdown file that has both."""
import argparse
import itertools
import re
from pathlib import Path

import matplotlib
import matplotlib.figure

from tables import Row

ROOT = Path(__file__).resolve().parents[2]
# Text stays text and names are repeatable, so that the file is small and changes only with the numbers.
STYLE = {"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "bpxthb", "font.sans-serif": ["DejaVu Sans", "sans-serif"],
         "axes.spines.top": False, "axes.spines.right": False}


def cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.strip("|").split("|")]


def read_table(path: Path) -> list[Row]:
    lines = itertools.dropwhile(lambda line: "| best rival |" not in line, path.read_text(encoding="utf-8").splitlines())
    table = [cells(line) for line in itertools.takewhile(lambda line: line.startswith("|"), lines)]
    if not table:
        raise SystemExit(f"{path} has no table with the column 'best rival'")
    return [dict(zip(table[0], row)) for row in table[2:]]


def solver_and_time(cell: str) -> tuple[str, int]:
    """A cell has the name of a rival, the time, and the iterations in brackets."""
    found = re.fullmatch(r"(\S+ )?(\d+) \(\d+\)", cell)
    if not found:
        raise SystemExit(f"'{cell}' is not the result of a solve")
    return found[1] or "", int(found[2])


def draw(rows: list[Row], picture: Path) -> None:
    sheet = matplotlib.figure.Figure(figsize=(8, 1 + 0.33 * len(rows)), layout="constrained")
    axes = sheet.add_subplot()
    for column, label, colour, shift in (("`fast`", "bpxthb, preset fast", "#0072b2", -0.2),
                                         ("best rival", "best rival in PETSc", "#b0b0b0", 0.2)):
        results = [solver_and_time(row[column]) for row in rows]
        bars = axes.barh([place + shift for place in range(len(rows))], [time for _, time in results], 0.4, color=colour, label=label)
        axes.bar_label(bars, [f"{solver}{time}" for solver, time in results], padding=3, fontsize=7.5)
    axes.set_yticks(range(len(rows)), [f"{row['case']}: {row['problem']}" for row in rows])
    axes.set(xlabel="time of set-up and solve, in matrix-vector products", ylim=(len(rows) - 0.4, -0.6))
    axes.margins(x=0.22)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2, frameon=False)
    sheet.savefig(picture, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, default=ROOT / "docs/performance.md",
                        help="the output of the benchmark; by default docs/performance.md")
    parser.add_argument("--output", type=Path, default=ROOT / "docs/images/times.svg", help="by default docs/images/times.svg")
    arguments = parser.parse_args()
    with matplotlib.rc_context(STYLE):
        draw(read_table(arguments.table), arguments.output)


if __name__ == "__main__":
    main()
