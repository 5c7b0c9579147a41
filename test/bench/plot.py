"""Draws time against ranks, for the preset fast and the best rival, from the first table of a Markdown file that has them."""
import argparse
import itertools
import math
import re
from pathlib import Path

import matplotlib
import matplotlib.axes
import matplotlib.figure

from cases import CASES
from tables import Row

ROOT = Path(__file__).resolve().parents[2]
COLUMNS = 3
BLUE = "#0072b2"
# Text stays text and names are repeatable, so that the file is small and changes only with the numbers.
STYLE = {"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "bpxthb", "font.sans-serif": ["DejaVu Sans", "sans-serif"],
         "axes.spines.top": False, "axes.spines.right": False}


def cells(line: str) -> list[str]:
    return [cell.strip() for cell in line[1:-1].split("|")]


def read_table(path: Path) -> list[Row]:
    lines = itertools.dropwhile(lambda line: "| ranks | `fast` |" not in line, path.read_text(encoding="utf-8").splitlines())
    table = [cells(line) for line in itertools.takewhile(lambda line: line.startswith("|"), lines)]
    if not table:
        raise SystemExit(f"{path} has no table of times on several ranks")
    return [dict(zip(table[0], row)) for row in table[2:]]


def seconds(cell: str) -> float:
    """A cell has the name of a rival, the time, and the iterations in brackets."""
    found = re.fullmatch(r"(?:\S+ )?([\d.]+) \(\d+\)", cell)
    if not found:
        raise SystemExit(f"'{cell}' is not the result of a solve")
    return float(found[1])


def draw_case(axes: matplotlib.axes.Axes, rows: list[Row]) -> None:
    ranks = [int(row["ranks"]) for row in rows]
    for column, label, colour in ("best rival", "best rival in PETSc", "#999999"), ("`fast`", "bpxthb, with its lead", BLUE):
        axes.loglog(ranks, [seconds(row[column]) for row in rows], "o-", markersize=4, color=colour, label=label)
    axes.set_title(f"{CASES[rows[0]['case']].description}\n{rows[0]['unknowns']} unknowns", fontsize=9)
    for count, row in zip(ranks, rows):
        axes.annotate(f"{row['lead']}×", (count, seconds(row["`fast`"])), (-3, -15), textcoords="offset points", ha="center", color=BLUE)
    axes.margins(0.12, 0.17)
    axes.minorticks_off()
    axes.set_xticks(ranks, map(str, ranks))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(axis="y", color="#e5e5e5")


def draw(rows: list[Row], picture: Path) -> None:
    starts = [k for k, row in enumerate(rows) if row["case"]]
    cases = [rows[start:end] for start, end in zip(starts, [*starts[1:], len(rows)])]
    lines = math.ceil(len(cases) / COLUMNS)
    sheet = matplotlib.figure.Figure(figsize=(8, 0.6 + 2.2 * lines), layout="constrained")
    for place, case in enumerate(cases):
        draw_case(sheet.add_subplot(lines, min(COLUMNS, len(cases)), place + 1, sharey=sheet.axes[0] if place else None), case)
    sheet.axes[0].legend(frameon=False)
    sheet.supxlabel("MPI ranks (beyond 2, a model of one core for each rank)", fontsize=9)
    sheet.supylabel("seconds for the set-up and the solve", fontsize=9)
    sheet.savefig(picture, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, default=ROOT / "docs/performance.md",
                        help="the output of the benchmark; by default docs/performance.md")
    parser.add_argument("--output", type=Path, default=ROOT / "docs/images/ranks.svg", help="by default docs/images/ranks.svg")
    arguments = parser.parse_args()
    with matplotlib.rc_context(STYLE):
        draw(read_table(arguments.table), arguments.output)


if __name__ == "__main__":
    main()
