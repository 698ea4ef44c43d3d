"""`similar`, `compare` and `show`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sockwatch.cli.options.common import ConfigOption, DomainOption, JsonOption, StateOption

if TYPE_CHECKING:
    from detectors.event import AlertKind
    from detectors.signal import Assessment
    from sockwatch.api.reports import AccountReport
    from streams.link.view import Comparison, DomainView, Match

_SHOWN_TERMS = 15
_BARS = " ▁▂▃▄▅▆▇█"


def register(app: typer.Typer) -> None:
    for command in (similar, compare, show):
        app.command()(command)


def similar(
    accounts: Annotated[list[str], typer.Argument(metavar="ACCOUNT...")],
    state: StateOption,
    domain: DomainOption = None,
    top: Annotated[int, typer.Option(min=1, max=1000, metavar="K", help="Matches for each account.")] = 10,
    method: Annotated[
        Literal["fused", "lpa", "variants", "doppelganger"],
        typer.Option(help="The score that alerts use, or one paper's method."),
    ] = "fused",
    banned: Annotated[
        bool, typer.Option("--banned", help="Only banned accounts: is this newcomer one of them?")
    ] = False,
    json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """List the accounts most like each of these."""
    from sockwatch.api.state import State
    from sockwatch.cli.terminal import print_json

    with State(state, config) as opened:
        found = opened.similar(*accounts, domain=domain, top=top, method=method, banned=banned)
        for number, (account, matches) in enumerate(found.items()):
            if json:
                print_json({"account": account, "matches": matches})
            else:
                print("\n" * bool(number), end="", flush=True)
                _print_matches(opened.domain(domain, accounts), account, matches, method, banned)


def compare(
    a: str,
    b: str,
    state: StateOption,
    domain: DomainOption = None,
    json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Say how probable it is that two accounts are one person, and why."""
    from sockwatch.api.state import State
    from sockwatch.cli.terminal import console, plain, print_evidence, print_finding, print_json

    with State(state, config) as opened:
        found = opened.compare(a, b, domain)
        kind = _kind(opened.domain(domain, (a, b)), found)
    if json:
        print_json(found)
    elif found.abstained:
        console().print(plain(f"{' and '.join(found.accounts)}: no probability, since {found.abstained}."))
        print_evidence(found.evidence)
    else:
        print_finding(kind, found.accounts, found.probability, found.evidence)


def show(
    account: str,
    state: StateOption,
    domain: DomainOption = None,
    json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Show what is known of an account: its activity, signature and assessments."""
    from sockwatch.api.state import State
    from sockwatch.cli.terminal import print_json

    with State(state, config) as opened:
        report = opened.show(account, domain)
    if json:
        print_json(report)
    else:
        _print_report(report)


def _kind(view: "DomainView", found: "Comparison") -> "AlertKind":
    newer, older = map(view.require, found.accounts)
    evading = newer.last_active is not None and older.banned_at(newer.last_active)
    return "ban_evasion" if evading else "sockpuppet"


def _print_matches(
    view: "DomainView", account: str, matches: list["Match"], method: str, banned: bool
) -> None:
    from detectors.alert import rfc3339
    from detectors.evidence.summary import percent, summarise
    from sockwatch.cli.terminal import console, plain, print_table

    if not matches:
        console().print(plain(f"No {'banned ' * banned}account here is like {account}."))
        return
    rows = []
    for match in matches:
        other = view.require(match.account)
        since = rfc3339(other.bans()[-1][0])[:10] if other.banned_at(view.now) else None
        stated = None if match.probability is None else percent(match.probability)
        rows.append((match.account, stated, match.score, other.events, since))
    # Only the fused method's figure is log odds.
    columns = ("account", "probability", "score" if method == "fused" else "likeness", "events", "banned")
    used = [at for at in range(len(columns)) if any(row[at] is not None for row in rows)]
    shown = [[row[at] for at in used] for row in rows]
    print_table(
        [columns[at] for at in used],
        shown,
        f"Most like {account}{', among the banned' * banned}",
        whole=["account"],
    )
    if method == "fused" and matches[0].probability is not None:
        best = view.compare(account, matches[0].account)
        console().print()
        console().print(plain(summarise(_kind(view, best), best.accounts, best.probability, best.evidence)))


def _print_report(report: "AccountReport") -> None:
    from sockwatch.cli.terminal import plain, print_evidence

    def terms(over: bool, used: bool) -> str:
        chosen = [t.term for t in report.signature if (t.value > 0) is over and t.used is used]
        return ", ".join(chosen[:_SHOWN_TERMS])

    def counted(counts: dict[str, int]) -> str:
        return ", ".join(f"{name} ({count})" for name, count in counts.items())

    bars = "".join(_BARS[-(-8 * count // max(*report.hours, 1))] for count in report.hours)
    facts = {
        "account": f"{report.account} in {report.domain}{', a declared bot' if report.bot else ''}",
        "name": report.name,
        "also called": ", ".join(report.aliases),
        "events": f"{report.events:,}",
        "active": report.events and f"{report.first_active} to {report.last_active}",
        "banned": ", ".join(f"from {ban.start}{f' to {ban.end}' if ban.end else ''}" for ban in report.bans),
        "case": report.case,
        "identifiers": counted(report.identifiers),
        "hours": report.events and f"00:00 {bars} 24:00 UTC",
        "sections": counted(report.sections),
        "items": counted(report.items),
        "distance": report.domain_distance and f"{report.domain_distance:.3f} bits from the domain",
        "over-uses": terms(over=True, used=True),
        "under-uses": terms(over=False, used=True),
        "leaves out": terms(over=False, used=False),
    }
    for label, fact in facts.items():
        if fact:
            print(f"{label:<12}{plain(str(fact))}", flush=True)
    for name, found in report.assessments.items():
        print(f"{name:<12}{_headline(name, found)}", flush=True)
        print_evidence(found.evidence)


def _headline(name: str, found: "Assessment") -> str:
    """An assessment's `score` runs from 0 to 1, so it is not called a score, which here means log odds."""
    from detectors.evidence.summary import percent

    stated = "" if found.probability is None else percent(found.probability)
    if name == "shared":
        earlier = f" (at an earlier time, {percent(found.score)})" * (percent(found.score) != stated)
        return f"{stated} that several people write its recent posts{earlier}"
    if name == "newcomer":
        return (
            f"{stated} that it is of the kind that gets banned"
            if stated
            else f"stands out by {found.score:.2f} of 1"
        )
    return f"{found.score:.2f} of 1" + (f"; {stated} that it is an invented persona" if stated else "")
