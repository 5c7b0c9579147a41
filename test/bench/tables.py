"""The results as Markdown tables. Times on one rank are in products with the matrix."""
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


def memory(contest: Contest) -> str:
    return f"{contest.of_solver('fast', 'added'):.2f}"


def lead(contest: Contest) -> str:
    best = contest.best_rival()
    return f"{contest.seconds(best) / contest.seconds('fast'):.1f}" if best else "-"


def case_columns(contest: Contest) -> Row:
    return {"case": contest.name, "problem": contest.case.description, "unknowns": f"{contest.of_system('unknowns'):,.0f}"}


def race_row(contest: Contest, paper: bool) -> Row:
    best = contest.best_rival()
    return {
        **case_columns(contest),
        "`fast`": result(contest, "fast"),
        **({"`bpx`": result(contest, "bpx")} if paper else {}),
        "best rival": f"{best.split('/')[0]} {result(contest, best)}" if best else "-",
        "lead": lead(contest),
        "second set-up": products(contest, contest.of_solver("fast", "second")),
        "memory": memory(contest),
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


def trimmed_row(contest: Contest, contests: dict[str, Contest], paper: bool) -> Row:
    uncut = contests.get(f"{contest.name}-uncut")
    ratio = f"{contest.of_system('assembly') / uncut.of_system('assembly'):.1f}" if uncut else "-"
    return {**race_row(contest, paper), "assembly over uncut": ratio}


def assembly_row(contest: Contest) -> Row:
    return {**case_columns(contest), "matrix": products(contest, contest.of_system("form")),
            "with its pattern and the load": products(contest, contest.of_system("assembly"))}


def seconds(contest: Contest, solver: str) -> str:
    if solver not in contest.runs:
        return "-"
    return f"{contest.seconds(solver):#.3g} ({contest.of_solver(solver, 'iterations'):.0f})"


def ranks_row(contest: Contest, first: Contest, paper: bool) -> Row:
    """A speed-up is that of the unknowns per second, over the contest with the fewest ranks, whose row names the case."""
    best, growth = contest.best_rival(), contest.of_system("unknowns") / first.of_system("unknowns")
    return {
        "case": contest.name if contest is first else "",
        "unknowns": f"{contest.of_system('unknowns'):,.0f}" if contest is first or growth != 1 else "",
        "ranks": str(contest.ranks),
        "`fast`": seconds(contest, "fast"),
        **({"`bpx`": seconds(contest, "bpx")} if paper else {}),
        "best rival": f"{best.split('/')[0]} {seconds(contest, best)}" if best else "-",
        "lead": lead(contest),
        "speed-up": f"{growth * first.seconds('fast') / contest.seconds('fast'):.1f}",
        "that of `MatMult()`": f"{growth * first.of_system('product') / contest.of_system('product'):.1f}",
        "balance": f"{contest.of_solver('fast', 'balance'):.2f}",
        "memory": memory(contest),
    }


def report(contests: list[Contest]) -> None:
    """A case that has run on several ranks is in the last table, and any other in that of its group."""
    paper = any("bpx" in contest.runs for contest in contests)
    parallel = {contest.name for contest in contests if contest.ranks > 1 and contest.solves}
    others = {contest.name: contest for contest in contests if contest.name not in parallel}
    for title, group in GROUPS.items():
        members = [contest for name, contest in others.items() if name in group]
        if title == "assembly":
            rows = [assembly_row(contest) for contest in members]
        elif title == "trimmed":
            rows = [trimmed_row(contest, others, paper) for contest in members if contest.solves]
        else:
            rows = [domain_row(contest, others) if title == "domains" else race_row(contest, paper) for contest in members]
        table(f"The group `{title}`, in products with the matrix", rows)
    first = {contest.name: contest for contest in sorted(contests, key=lambda contest: -contest.ranks)}
    table("Seconds on several ranks", [ranks_row(c, first[c.name], paper) for c in contests if c.name in parallel], 1)


def report_clock(contests: list[Contest]) -> None:
    rows = [{"case": c.name, "solver": solver, "ranks": str(c.ranks),
             "each run": " ".join(f"{(run['setup'] + run['solve']) / run['wall']:.2f}" for run in runs)}
            for c in contests for solver, runs in c.runs.items()]
    table("The time on the rank clock over that on the wall, which should be 1 if every rank had a core to itself", rows)


def report_contenders(contests: list[Contest]) -> None:
    rows = [{"case": c.name, "ranks": str(c.ranks), "rivals": ", ".join(f"{rival} {result(c, rival)}" for rival in c.contenders())}
            for c in contests]
    table("The rivals in contention, for cases.py", rows, 3)
