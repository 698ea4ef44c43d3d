"""`similar`, `compare` and `show`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sockwatch.options import ConfigOption, DomainOption, JsonOption, StateOption

if TYPE_CHECKING:
    from sockwatch.reports import AccountReport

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
    json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """List the accounts most like each of these."""
    from sockwatch.state import State
    from sockwatch.terminal import print_json, print_table

    with State(state, config) as opened:
        found = opened.similar(*accounts, domain=domain, top=top, method=method)
    for account, matches in found.items():
        if json:
            print_json({"account": account, "matches": matches})
        else:
            rows = [(match.account, match.score, match.probability) for match in matches]
            print_table(("account", "score", "probability"), rows, f"Most like {account}")


def compare(
    a: str,
    b: str,
    state: StateOption,
    domain: DomainOption = None,
    json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Say how probable it is that two accounts are one person, and why."""
    from sockwatch.state import State
    from sockwatch.terminal import plain, print_evidence, print_json

    with State(state, config) as opened:
        found = opened.compare(a, b, domain)
    if json:
        print_json(found)
        return
    verdict = (
        f"no probability, since {found.abstained}" if found.abstained else f"probability {found.probability}"
    )
    print(plain(f"{' and '.join(found.accounts)}: score {found.score:.1f}, {verdict}"), flush=True)
    print_evidence(found.evidence)


def show(
    account: str,
    state: StateOption,
    domain: DomainOption = None,
    json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Show what is known of an account: its activity, signature and scores."""
    from sockwatch.state import State
    from sockwatch.terminal import print_json

    with State(state, config) as opened:
        report = opened.show(account, domain)
    if json:
        print_json(report)
    else:
        _print_report(report)


def _print_report(report: "AccountReport") -> None:
    from sockwatch.terminal import plain, print_evidence

    def terms(over: bool, used: bool) -> str:
        chosen = [t.term for t in report.signature if (t.value > 0) is over and t.used is used]
        return ", ".join(chosen[:_SHOWN_TERMS])

    def counted(counts: dict[str, int]) -> str:
        return ", ".join(f"{name} ({count})" for name, count in counts.items())

    bars = "".join(_BARS[-(-8 * count // max(*report.hours, 1))] for count in report.hours)
    facts = {
        "account": f"{report.account} in {report.domain}{', a declared bot' if report.bot else ''}",
        "name": report.name,
        "events": f"{report.events:,}",
        "active": report.events and f"{report.first_active} to {report.last_active}",
        "banned": ", ".join(f"from {ban.start}{f' to {ban.end}' if ban.end else ''}" for ban in report.bans),
        "case": report.case,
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
        probability = "" if found.probability is None else f", probability {found.probability:.2f}"
        print(f"{name:<12}score {found.score:.2f}{probability}", flush=True)
        print_evidence(found.evidence)
