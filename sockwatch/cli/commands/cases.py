"""`sockwatch cases`, and the `cases` and `verdicts` of `sockwatch export`."""

import sys
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sockwatch.cli.options.common import JsonOption, StateOption

if TYPE_CHECKING:
    from streams.cases.queries import Case, Lead, Ruling


class Status(StrEnum):
    open = "open"
    closed = "closed"
    dismissed = "dismissed"


class Sort(StrEnum):
    probability = "probability"
    newest = "newest"
    oldest = "oldest"
    ban = "ban"


StatusOption = Annotated[Status | None, typer.Option(help="Only cases with this status.")]
OneDomainOption = Annotated[str | None, typer.Option(metavar="D", help="Only this domain. Default: all.")]


def register(app: typer.Typer) -> None:
    app.command("cases")(show_cases)


def show_cases(
    state: StateOption,
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[CASE]...", help="Ids of cases, or of their alerts.")
    ] = None,
    domain: OneDomainOption = None,
    status: StatusOption = None,
    account: Annotated[str | None, typer.Option(metavar="A", help="Only cases about this account.")] = None,
    to_review: Annotated[
        bool, typer.Option("--to-review", help="Only those with an alert to review.")
    ] = False,
    collapsed: Annotated[bool, typer.Option("--collapsed", help="Only those with a collapsed link.")] = False,
    leads: Annotated[bool, typer.Option("--leads", help="List the leads in place of the cases.")] = False,
    sort: Annotated[
        Sort, typer.Option(help="By probability now, latest alert or latest ban.")
    ] = Sort.probability,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="The latest alert is from then on.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="It is from before then.")] = None,
    banned_since: Annotated[
        str | None, typer.Option(metavar="DATE", help="An account is under a ban that began then or later.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the cases or leads, or show a case with its evidence."""
    from sockwatch.api.cases import find_case, list_cases, list_leads
    from sockwatch.cli.terminal import note, print_json

    chosen: dict[str, Any] = {
        "account": account,
        "since": _seconds(since),
        "until": _seconds(until),
        "banned_since": _seconds(banned_since),
    }
    filtered = status or to_review or collapsed or any(value is not None for value in chosen.values())
    if leads:
        if ids or status or to_review or collapsed:
            raise typer.BadParameter("--leads takes no case, --status, --to-review or --collapsed")
        _print_leads(list_leads(state, domain=domain, order=sort.value, **chosen), as_json)
        return
    if ids:
        cases = [find_case(state, id_, domain=domain) for id_ in ids]
    else:
        cases = list_cases(
            state, domain=domain, status=status.value if status else None, order=sort.value, **chosen
        )
        cases = [c for c in cases if (c.to_review or not to_review) and (c.collapsed or not collapsed)]
    if not cases:
        note("No cases match." if filtered else "No cases: no alert has been raised.")
    elif as_json or ids:
        for case in cases:
            (print_json if as_json else _print_case)(case)
    else:
        _print_list(cases)


def export_cases(
    state: StateOption,
    domain: OneDomainOption = None,
    status: StatusOption = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
) -> None:
    """Write the cases as CSV, safe to open in a spreadsheet."""
    from sockwatch.api.cases import cases_csv, list_cases

    lines = cases_csv(list_cases(state, domain=domain, status=status.value if status else None))
    if out:
        with out.open("wb") as file:
            file.writelines(lines)
    else:
        sys.stdout.buffer.writelines(lines)
        sys.stdout.buffer.flush()


def export_verdicts(state: StateOption, domain: OneDomainOption = None) -> None:
    """Print the standing verdicts as events, to replay or to send."""
    from sockwatch.api.cases import verdict_events
    from sockwatch.cli.terminal import print_json
    from streams.formats.native import contract_fields

    for event in verdict_events(state, domain=domain):
        print_json(contract_fields(event))


def _seconds(date: str | None) -> float | None:
    if date is None:
        return None
    try:
        time = datetime.fromisoformat(date)
    except ValueError:
        raise typer.BadParameter(f"{date!r} is no date like 2026-03-01 or 2026-03-01T12:00:00Z") from None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def _print_list(cases: list["Case"]) -> None:
    _print_columns(
        {
            "case": [case.id for case in cases],
            "domain": [case.domain for case in cases],
            "status": [case.status for case in cases],
            "p": [f"{case.probability:.3f}" if case.alerts else "known" for case in cases],
            "now": [f"{case.current:.3f}" if case.alerts else "" for case in cases],
            "kind": [", ".join(case.kinds) for case in cases],
            "accounts": [", ".join(case.accounts) for case in cases],
            "to review": [_to_review(case) for case in cases],
        }
    )


def _print_leads(leads: list["Lead"], as_json: bool) -> None:
    from sockwatch.cli.terminal import note, print_json

    if not leads:
        note("No leads match.")
    elif as_json:
        for lead in leads:
            print_json(lead)
    else:
        _print_columns(
            {
                "domain": [lead.domain for lead in leads],
                "date": [lead.updated[:10] for lead in leads],
                "p": [f"{lead.probability:.3f}" for lead in leads],
                "now": [f"{lead.current:.3f}" for lead in leads],
                "kind": [lead.kind for lead in leads],
                "newer": [lead.accounts[0] for lead in leads],
                "older": [lead.accounts[1] for lead in leads],
            }
        )


def _print_columns(columns: dict[str, list[str]]) -> None:
    from sockwatch.cli.terminal import print_table

    if len(set(columns["domain"])) == 1:
        del columns["domain"]
    print_table(list(columns), zip(*columns.values(), strict=True), whole=["case"])


def _to_review(case: "Case") -> str:
    counts = {"withheld": sum(i.withheld and i.to_review for i in case.alerts), "collapsed": case.collapsed}
    remarks = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    return f"{case.to_review} ({remarks})" if remarks else str(case.to_review)


def _print_case(case: "Case") -> None:
    from sockwatch.cli.terminal import console, plain, print_alert

    def say(text: str, style: str = "") -> None:
        console().print(plain(text), style=style)

    say(f"Case {case.id} in {case.domain}: {case.status}", "bold")
    say("Accounts: " + ", ".join(f"{a} (banned)" if a in case.banned else a for a in case.accounts))
    for item in case.alerts:
        say("")
        print_alert(item.alert)
        if item.current != item.alert.probability:
            fate = " It has collapsed, and is no longer to review." if item.collapsed else ""
            say(f"  Now {item.current:.3f}, since {item.changed}.{fate}")
        if item.withheld:
            say("  Withheld: it was over the day's budget.")
        if item.other_case:
            say(f"  It leads to case {item.other_case}. Confirming it merges the two.")
        if item.verdict:
            say(f"  {_verdict(item.verdict)}")
    for ruling in case.known:
        say(f"Known: {' and '.join(ruling.accounts)}. {_verdict(ruling)}")
    say("")


def _verdict(ruling: "Ruling") -> str:
    by = f" by {ruling.reviewer}" if ruling.reviewer else ""
    return f"Verdict{by}: {ruling.decision}" + (f" ({ruling.note})" if ruling.note else "")
