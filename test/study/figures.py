"""The figures of the paper's Tests 1 to 5. They decide what is run."""
from typing import NamedTuple

from runs import ADAPTIVE, Series

DEGREES = (1, 2, 3, 4)
CLASSES = (2, 3, 4)


class Curve(NamedTuple):
    series: Series
    label: str
    colour: int
    dashed: bool = False


class Panel(NamedTuple):
    title: str
    curves: list[Curve]


class Figure(NamedTuple):
    test: int
    name: str
    panels: list[Panel]


def named(series: Series) -> str:
    return "no preconditioner" if series.decomposition == "none" else f"BPX {series.decomposition}"


def tsupp_against(other: str, title: str, family: dict[str, Series]) -> Panel:
    """Each labelled series, and in its colour but dashed the same with another decomposition."""
    return Panel(title, [Curve(s, f"{label}, {named(s)}", colour, s != series)
                         for colour, (label, series) in enumerate(family.items())
                         for s in (series, series._replace(decomposition=other))])


def by_degree(mesh: str, dim: int, grading: str = "none") -> dict[str, Series]:
    return {f"p = {p}": Series(mesh, dim, p, "tsupp", grading) for p in DEGREES if mesh != ADAPTIVE or p > 1}


def by_class(degree: int) -> dict[str, Series]:
    graded = {f"m = {m}": Series("third", 2, degree, "tsupp", f"t{m}") for m in CLASSES}
    return {**graded, "m = ∞": Series("third", 2, degree, "tsupp")}


def hb(degree: int, grading: str) -> Series:
    return Series("third", 2, degree, "hsupp", grading, "hb")


def decompositions(degree: int) -> Panel:
    family = [Series("corner", 2, degree, name) for name in ("tsupp", "mod", "all", "new", "none")]
    return Panel(f"2D, p = {degree}", [Curve(s, named(s), colour, s.decomposition == "none") for colour, s in enumerate(family)])


def bases() -> Panel:
    return Panel("H-admissible meshes, m = 3", [
        Curve(s, f"p = {p}, {s.basis.upper()}", colour, s.basis == "hb")
        for colour, p in enumerate(DEGREES) for s in (Series("third", 2, p, "tsupp", "h3"), hb(p, "h3"))])


def gradings() -> Panel:
    graded = [Curve(hb(3, f"{kind}{m}"), f"m = {m}, {kind.upper()}-admissible", colour, kind == "t")
              for colour, m in enumerate(CLASSES) for kind in "ht"]
    return Panel("HB, p = 3", [*graded, Curve(hb(3, "none"), "m = ∞", len(CLASSES))])


FIGURES = [
    Figure(1, "test1-decompositions", [decompositions(p) for p in DEGREES]),
    Figure(1, "test1-dimensions", [tsupp_against(other, f"{d}D", by_degree("corner", d)) for d in (1, 2, 3) for other in ("none", "all")]),
    Figure(2, "test2", [tsupp_against(other, "Meshes without grading", by_degree("third", 2)) for other in ("none", "all")]),
    Figure(3, "test3", [tsupp_against("none", f"T-admissible meshes, p = {p}", by_class(p)) for p in (2, 3)]),
    Figure(4, "test4", [bases(), gradings()]),
    Figure(5, "test5", [tsupp_against("none", "Curved L, T-admissible, m = 2", by_degree(ADAPTIVE, 2, "t2")),
                        tsupp_against("none", "Curved L without grading", by_degree(ADAPTIVE, 2))]),
    Figure(1, "condition", [tsupp_against("none", "THB-splines in 2D, refined towards a corner", by_degree("corner", 2))]),
]


def series_of(test: int) -> list[Series]:
    return sorted({curve.series for figure in FIGURES if figure.test == test for panel in figure.panels for curve in panel.curves})
