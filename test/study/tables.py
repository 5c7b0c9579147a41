"""The study's tables, and the published values that it is compared with."""
import csv
from pathlib import Path
from typing import Iterable, NamedTuple, Sequence

from runs import Results, Series, Spectrum


class Pair(NamedTuple):
    """A row of the paper's tables, and ours."""
    series: Series
    levels: int
    lambda_min: float
    lambda_max: float
    ours: Spectrum


def published(results: Results) -> list[Pair]:
    lines = Path(__file__).with_name("published.csv").read_text(encoding="utf-8").splitlines()
    pairs = []
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        series = Series("corner" if row["test"] == "1" else "third", 2, int(row["degree"]), row["decomposition"])
        levels = int(row["levels"])
        if levels in results.get(series, {}):
            pairs.append(Pair(series, levels, float(row["lambda_min"]), float(row["lambda_max"]), results[series][levels]))
    return pairs


def write_csv(path: Path, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(heading)
        writer.writerows([f"{value:.5g}" if isinstance(value, float) else value for value in row] for row in rows)


def write_markdown(path: Path, pairs: list[Pair]) -> None:
    """A table with a column for each degree, with the published values in brackets."""
    degrees = sorted({pair.series.degree for pair in pairs})
    rows: dict[tuple[str, str, int], dict[int, str]] = {}
    for p in pairs:
        cells = rows.setdefault((p.series.mesh, p.series.decomposition, p.levels), {})
        cells[p.series.degree] = f"{p.ours.lambda_min:#.3g} ({p.lambda_min:#.2g}), {p.ours.lambda_max:.2f} ({p.lambda_max:.1f})"
    lines = [["mesh", "subspaces", "levels", *(f"p = {degree}" for degree in degrees)], ["---"] * (3 + len(degrees))]
    lines += [[*map(str, row), *(cells.get(degree, "") for degree in degrees)] for row, cells in sorted(rows.items())]
    path.write_text("".join(f"| {' | '.join(line)} |\n" for line in lines), encoding="utf-8")


def write_tables(results: Results, folder: Path) -> None:
    write_csv(folder / "spectra.csv", [*Series._fields, "levels", *Spectrum._fields, "condition"],
              [(*series, levels, *s, s.condition) for series, spectra in results.items() for levels, s in spectra.items()])
    write_csv(folder / "comparison.csv", [*Series._fields, "levels", "lambda_min", "published_min", "lambda_max", "published_max"],
              [(*p.series, p.levels, p.ours.lambda_min, p.lambda_min, p.ours.lambda_max, p.lambda_max) for p in published(results)])
    write_markdown(folder / "comparison.md", published(results))
