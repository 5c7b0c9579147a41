"""The results as Markdown tables. Times are in products with the matrix."""
from cases import COMPARED, GROUPS
from contest import Contest

Row = dict[str, str]


def table(title: str, rows: list[Row], texts: int = 2) -> None:
    """The first `texts` columns are aligned to the left."""
    if not rows:
        return
    head = list(rows[0])
    print(f"\n{title}\n\n| {' | '.join(head)} |\n|{'---|' * texts}{'--:|' * (len(head) - texts)}")
    for row in rows:
        print(f"| {' | '.join(row.values())} |")


def products(contest: Contest, seconds: float) -> str:
    return f"{seconds / contest.of_system('product'):.0f}"


def result(contest: Contest, solver: str) -> str:
    if solver not in contest.runs:
        return f"> {products(contest, contest.stopped[solver])}" if solver in contest.stopped else "-"
    return f"{products(contest, contest.seconds(solver))} ({contest.of_solver(solver, 'iterations'):.0f})"


def memory(contest: Contest, solver: str) -> str:
    return f"{contest.of_solver(solver, 'added') / contest.of_system('bytes'):.2f}"


def case_columns(contest: Contest) -> Row:
    return {"case": contest.name, "problem": contest.case.description, "unknowns": f"{contest.of_system('unknowns'):,.0f}"}


def race_row(contest: Contest, paper: bool) -> Row:
    best = contest.best_rival()
    return {
        **case_columns(contest),
        "levels": f"{contest.of_system('levels'):.0f}",
        "`fast`": result(contest, "fast"),
        **({"`bpx`": result(contest, "bpx")} if paper else {}),
        "best rival": f"{best.split('/')[0]} {result(contest, best)}" if best else "-",
        "lead": f"{contest.seconds(best) / contest.seconds('fast'):.1f}" if best else "-",
        "set-up": products(contest, contest.of_solver("fast", "setup")),
        "second set-up": products(contest, contest.of_solver("fast", "second")),
        "memory": memory(contest, "fast"),
        "rival's memory": memory(contest, best) if best else "-",
    }


def whole_seconds(contest: Contest) -> float:
    return contest.of_system("space") + contest.of_system("assembly") + contest.seconds("fast")


def domain_row(contest: Contest, contests: dict[str, Contest]) -> Row:
    other = contests.get(COMPARED.get(contest.name, ""))
    ratio = "-"
    if other:
        ratio = f"{whole_seconds(contest) / contest.of_system('product') / whole_seconds(other) * other.of_system('product'):.2f}"
    return {
        **case_columns(contest),
        "space": products(contest, contest.of_system("space")),
        "assembly": products(contest, contest.of_system("assembly")),
        "`fast`": result(contest, "fast"),
        "all": products(contest, whole_seconds(contest)),
        "over the row above": ratio,
        "all, seconds": f"{whole_seconds(contest):.2f}",
    }


def assembly_row(contest: Contest) -> Row:
    return {**case_columns(contest), "matrix": products(contest, contest.of_system("form")),
            "with its pattern and the load": products(contest, contest.of_system("assembly"))}


def speed_up_row(serial: Contest, parallel: Contest) -> Row:
    ours, product = serial.seconds("fast") / parallel.seconds("fast"), serial.of_system("product") / parallel.of_system("product")
    return {"case": parallel.name, "`fast`": f"{ours:.2f}", "`MatMult()`": f"{product:.2f}", "ratio": f"{ours / product:.2f}",
            "iterations": " → ".join(f"{contest.of_solver('fast', 'iterations'):.0f}" for contest in (serial, parallel))}


def report(contests: list[Contest]) -> None:
    serial = {contest.name: contest for contest in contests if contest.ranks == 1 and contest.solves}
    paper = any("bpx" in contest.runs for contest in contests)
    for ranks in sorted({contest.ranks for contest in contests}):
        chosen = {contest.name: contest for contest in contests if contest.ranks == ranks}
        for title, group in GROUPS.items():
            members = [contest for name, contest in chosen.items() if name in group]
            if title == "assembly":
                rows = [assembly_row(contest) for contest in members]
            else:
                rows = [domain_row(contest, chosen) if title == "domains" else race_row(contest, paper) for contest in members]
            table(f"The group `{title}` on {ranks} rank(s)", rows)
        if ranks > 1:
            table(f"The speed-up on {ranks} ranks", [speed_up_row(serial[name], chosen[name]) for name in chosen if name in serial], 1)


def report_contenders(contests: list[Contest]) -> None:
    rows = [{"case": c.name, "ranks": str(c.ranks), "rivals": ", ".join(f"{rival} {result(c, rival)}" for rival in c.contenders())}
            for c in contests]
    table("The rivals in contention, for cases.py", rows, 3)
