"""The paper's conclusions, each judged on every series that it speaks of, at the deepest level that was run.

No finite run shows a bound. Here lambda_max "levels off" if the last level adds less than SLOW to its largest value so far, and
"grows" otherwise; for the decomposition `all` a level adds 1. lambda_min "stays" if the last level takes less than STEADY of it.
"""
from typing import Callable, Iterable, Iterator, NamedTuple, Optional

from figures import CLASSES, DEGREES, by_degree, hb, series_of
from runs import ADAPTIVE, Results, Series, Spectrum
from tables import published

SLOW = 0.25
STEADY = 0.05
DEEP = 8  # on fewer levels, a lambda_max that is bounded still grows
PRINTED = 0.06  # the tables' rounding, and a little


class Finding(NamedTuple):
    subject: str
    holds: Optional[bool]  # None: too few levels to tell
    figures: str


class Conclusion(NamedTuple):
    test: int
    claim: str
    findings: list[Finding]

    @property
    def verdict(self) -> str:
        holds = [finding.holds for finding in self.findings]
        counts = {word: holds.count(value) for value, word in WORDS.items() if value in holds}
        return ", ".join(word if len(counts) == 1 else f"{word} in {count} of {len(holds)}" for word, count in counts.items())

    def describe(self, details: bool) -> str:
        shown = [f"    {WORDS[f.holds]:10}{f.subject}: {f.figures}" for f in self.findings if details or f.holds is False]
        return "\n".join([f"Test {self.test}: {self.claim}: {self.verdict}", *shown])


WORDS = {True: "holds", False: "DIFFERS", None: "undecided"}


class Judge:
    """Each public method gives the finding on one series."""

    def __init__(self, results: Results) -> None:
        self.results = results

    def _depth(self, series: Series) -> int:
        return max(self.results[series])

    def _last(self, series: Series, back: int = 0) -> Spectrum:
        return self.results[series][self._depth(series) - back]

    def _finding(self, s: Series, holds: bool, figures: str, needs: int = DEEP, levels: int = 0) -> Finding:
        """A claim about many levels is not refuted on few."""
        levels = levels or self._depth(s)
        subject = f"{s.dim}D, p = {s.degree}, {s.decomposition}, grading {s.grading}, {levels} levels"
        return Finding(subject, holds if holds or levels >= needs else None, figures)

    def _rise(self, s: Series, fast: bool) -> Finding:
        *earlier, last = (spectrum.lambda_max for spectrum in self.results[s].values())
        before = max(earlier)
        finding = self._finding(s, (last - before >= SLOW) == fast, f"lambda_max {last:.2f}, and at most {before:.2f} before")
        return finding._replace(holds=None) if fast and self._depth(s) < DEEP else finding

    def levels_off(self, s: Series) -> Finding:
        return self._rise(s, False)

    def grows(self, s: Series) -> Finding:
        return self._rise(s, True)

    def stays(self, s: Series) -> Finding:
        before, last = self._last(s, 1).lambda_min, self._last(s).lambda_min
        return self._finding(s, last > (1 - STEADY) * before, f"lambda_min {before:.3g} to {last:.3g} on the last level")

    def counts_levels(self, s: Series) -> Finding:
        largest = self._last(s).lambda_max
        return self._finding(s, abs(largest / self._depth(s) - 1) < 0.05, f"lambda_max {largest:.2f}", needs=0)

    def below(self, figure: str, s: Series, others: Iterable[Series], factor: float = 1) -> Finding:
        """Whether a figure of the series is less than `factor` times that of each of the others, on the levels that all have."""
        others = list(others)
        levels = min(self._depth(series) for series in (s, *others))
        ours, theirs = (min(getattr(self.results[series][levels], figure) for series in group) for group in ([s], others))
        return self._finding(s, ours < factor * theirs, f"{figure} {ours:.4g} against {theirs:.4g}", levels=levels)

    def helps(self, s: Series) -> Finding:
        return self.below("condition", s, [s._replace(decomposition="none")])


def tables_agree(results: Results, mesh: str) -> Iterator[Finding]:
    pairs = [pair for pair in published(results) if pair.series.mesh == mesh]
    for name in sorted({pair.series.decomposition for pair in pairs}):
        errors = [abs(pair.ours.lambda_max - pair.lambda_max) for pair in pairs if pair.series.decomposition == name]
        yield Finding(f"{name}, {len(errors)} rows", max(errors) <= PRINTED, f"largest difference {max(errors):.4f}")


Claims = dict[str, Iterable[Finding]]


def having(test: int, *decompositions: str) -> list[Series]:
    return [series for series in series_of(test) if series.decomposition in decompositions]


def test1(judge: Judge) -> Claims:
    local, new = having(1, "mod", "tsupp"), having(1, "new")
    return {
        "lambda_max is as published": tables_agree(judge.results, "corner"),
        "every decomposition lowers the condition number": map(judge.helps, having(1, "new", "mod", "tsupp", "all")),
        "lambda_max levels off for mod and tsupp": map(judge.levels_off, local),
        "lambda_min stays for mod and tsupp": map(judge.stays, local),
        "lambda_max is the number of levels for all": map(judge.counts_levels, having(1, "all")),
        "new seems bounded too": (check(s) for s in new for check in (judge.levels_off, judge.stays)),
        "new has the smallest lambda_min":
            (judge.below("lambda_min", s, [s._replace(decomposition=name) for name in ("mod", "tsupp", "all")]) for s in new),
        "lambda_min falls with the degree":
            (judge.below("lambda_min", s, [s._replace(degree=s.degree - 1)]) for s in local + new if s.dim == 2 and s.degree > 1),
    }


def test2(judge: Judge) -> Claims:
    tsupp = having(2, "tsupp")
    return {
        "lambda_max is as published": tables_agree(judge.results, "third"),
        "without grading lambda_max grows for tsupp": map(judge.grows, tsupp),
        "lambda_min stays": map(judge.stays, tsupp),
        "the condition number is still lowered": map(judge.helps, tsupp),
        "all is within 25% of tsupp": (judge.below("condition", s._replace(decomposition="all"), [s], 1.25) for s in tsupp),
    }


def test3(judge: Judge) -> Claims:
    graded = [s for s in having(3, "tsupp") if s.grading not in ("none", "t2")]
    return {
        "the class changes the condition number by less than a factor 2":
            (judge.below("condition", s, [s._replace(grading="t2")], 2) for s in graded),
        "it is lowered for every class, and without grading": map(judge.helps, having(3, "tsupp")),
    }


def test4(judge: Judge) -> Claims:
    return {
        "THB gives a smaller condition number than HB":
            (judge.below("condition", Series("third", 2, p, "tsupp", "h3"), [hb(p, "h3")]) for p in DEGREES),
        "for HB lambda_max levels off on H-admissible meshes": (judge.levels_off(hb(3, f"h{m}")) for m in CLASSES),
        "for HB it grows on others": (judge.grows(hb(3, grading)) for grading in [*(f"t{m}" for m in CLASSES), "none"]),
    }


def test5(judge: Judge) -> Claims:
    graded = by_degree(ADAPTIVE, 2, "t2").values()
    return {
        "the condition number is lowered": map(judge.helps, having(5, "tsupp")),
        "lambda_max levels off on graded meshes": map(judge.levels_off, graded),
        "lambda_min stays there": map(judge.stays, graded),
        "without grading lambda_max grows": map(judge.grows, by_degree(ADAPTIVE, 2).values()),
    }


TESTS: dict[int, Callable[[Judge], Claims]] = {1: test1, 2: test2, 3: test3, 4: test4, 5: test5}


def conclusions(results: Results, tests: Iterable[int]) -> list[Conclusion]:
    return [Conclusion(test, claim, list(findings)) for test in tests for claim, findings in TESTS[test](Judge(results)).items()]
