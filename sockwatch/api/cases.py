"""The cases of a state, and their export to a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from detectors.errors import SockwatchError
from detectors.event import Event
from sockwatch.api.state import State
from streams.cases.queries import Case, CaseAlert, Cases, Lead, Ruling, Status
from streams.cases.selection import Order, Selection

COLUMNS = (
    "case",
    "domain",
    "status",
    "alert",
    "kind",
    "time",
    "probability",
    "account",
    "other",
    "banned",
    "withheld",
    "other_case",
    "verdict",
    "reviewer",
    "note",
    "evidence",
    "current",
    "collapsed",
)
CELL_CHARACTERS = 32_000  # Excel holds 32,767

# A formula starts a cell; or starts after a character that a spreadsheet with other settings splits cells at.
_FORMULA = re.compile(r"""(?:^|(?<=[,;\t\r\n]))(?=[ "\u00a0\ufeff]{0,64}[=+\-@＝＋－＠])|^(?=\s)""")
# Ids that a spreadsheet would change by reading them as numbers: 007, 12e45, or more than 15 digits.
_LOSSY = re.compile(r"0\d+|\d{16,}|\d+[eE]\d+")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


def list_cases(
    state: Path | str,
    *,
    domain: str | None = None,
    status: Status | None = None,
    account: str | None = None,
    order: Order = "probability",
    since: float | None = None,
    until: float | None = None,
    banned_since: float | None = None,
) -> list[Case]:
    """The cases of one domain or of all, by default those most probable now first.

    `since` and `until` bound a case's latest alert, and `banned_since` its latest ban, in epoch seconds.
    """
    with State(state) as opened:
        return Selection(order, since, until, banned_since).of(
            case
            for cases in _domains(opened, domain)
            for case in (cases.all() if account is None else cases.of(account))
            if status in (None, case.status)
        )


def list_leads(
    state: Path | str,
    *,
    domain: str | None = None,
    account: str | None = None,
    order: Order = "probability",
    since: float | None = None,
    until: float | None = None,
    banned_since: float | None = None,
) -> list[Lead]:
    """The leads that have had neither an alert nor a verdict, chosen and ordered as in `list_cases`."""
    with State(state) as opened:
        leads = (lead for cases in _domains(opened, domain) for lead in cases.leads(account))
        return Selection(order, since, until, banned_since).of(leads)


def find_case(state: Path | str, id_: str, *, domain: str | None = None) -> Case:
    """By its id, by one it had before a merge or a split, or by the id of one of its alerts."""
    with State(state) as opened:
        for cases in _domains(opened, domain):
            if case := cases.get(id_.strip().removeprefix("'")):
                return case
    raise SockwatchError(f"{state} has no case {id_!r}; `sockwatch cases` lists them")


def verdict_events(state: Path | str, *, domain: str | None = None) -> list[Event]:
    """The standing verdicts as events, which give the same cases when replayed with the state's input."""
    with State(state) as opened:
        return [event for cases in _domains(opened, domain) for event in cases.verdict_events()]


def cases_csv(cases: Iterable[Case]) -> Iterator[bytes]:
    """One row for each alert and each known link. The byte order mark tells Excel that it is UTF-8."""
    yield b"\xef\xbb\xbf" + _line(COLUMNS)
    for case in cases:
        for item in case.alerts:
            yield _line(map(spreadsheet_text, _row(case, item)))
        for ruling in case.known:
            yield _line(map(spreadsheet_text, _known_row(case, ruling)))


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet shows, and neither runs nor rounds.

    >>> [spreadsheet_text(text) for text in ("=1+1", "a;@b", "007", "ann-marie")]
    ["'=1+1", "a;'@b", "'007", 'ann-marie']
    """
    text = _CONTROL.sub("\ufffd", text)
    return f"'{text}" if _LOSSY.fullmatch(text) else _FORMULA.sub("'", text)[:CELL_CHARACTERS]


def _domains(state: State, domain: str | None) -> list[Cases]:
    return [state.domain(name).casebook.cases for name in (state.domains() if domain is None else [domain])]


def _row(case: Case, item: CaseAlert) -> tuple[str, ...]:
    alert, verdict = item.alert, item.verdict
    reasons = (
        f"{e.signal} ({e.weight:+.1f}): {e.summary}" if e.weight else f"{e.signal}: {e.summary}"
        for e in alert.evidence
    )
    return (
        case.id,
        case.domain,
        case.status,
        alert.id,
        alert.kind,
        alert.time,
        f"{alert.probability:.4f}",
        alert.accounts[0],
        alert.accounts[1] if len(alert.accounts) > 1 else "",
        "\n".join(account for account in alert.accounts if account in case.banned),
        "yes" if item.withheld else "no",
        item.other_case or "",
        verdict.decision if verdict else "",
        (verdict and verdict.reviewer) or "",
        (verdict and verdict.note) or "",
        "\n".join(reasons),
        f"{item.current:.4f}",
        "yes" if item.collapsed else "no",
    )


def _known_row(case: Case, ruling: Ruling) -> list[str]:
    cells = {
        "case": case.id,
        "domain": case.domain,
        "status": case.status,
        "time": ruling.time,
        "account": ruling.accounts[0],
        "other": ruling.accounts[1],
        "banned": "\n".join(account for account in ruling.accounts if account in case.banned),
        "verdict": ruling.decision,
        "reviewer": ruling.reviewer,
        "note": ruling.note,
    }
    return [cells.get(column) or "" for column in COLUMNS]


def _line(cells: Iterable[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line).writerow(cells)
    return line.getvalue().encode()
