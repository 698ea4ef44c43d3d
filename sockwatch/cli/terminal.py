"""Printing. Data goes to standard output, notes to standard error, and users' text stays text."""

import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

    from detectors.alert import Alert, Evidence
    from detectors.event import AlertKind

# Control characters, which start escape codes; marks that reorder a line; halves of surrogate pairs.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# JSON escapes the first 32 of those by itself.
_UNSAFE_IN_JSON = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    r"""One line that a terminal shows and does not obey.

    >>> print(plain("red\x1b[31m\nalert"))
    red\x1b[31m\nalert
    """
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def note(message: str) -> None:
    """Tell the user something, on standard error."""
    print("\n".join(map(plain, message.split("\n"))), file=sys.stderr, flush=True)


def console(*, stderr: bool = False) -> "Console":
    """A Rich console that reads no markup or emoji codes. Pass users' text through `plain`."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_json(record: object) -> None:
    """Print a record, or plain values, as one line of JSON in UTF-8."""
    from msgspec import json

    line = _UNSAFE_IN_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", json.encode(record).decode())
    sys.stdout.flush()
    sys.stdout.buffer.write(line.encode() + b"\n")
    sys.stdout.buffer.flush()


def print_table(
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    title: str | None = None,
    whole: Sequence[str] = (),
) -> None:
    """Print rows under headings. Numbers align right, floats get three decimals, and None is blank.

    The columns in `whole` are never wrapped, so that an id can be copied.
    """
    from rich.table import Table

    body = list(rows)
    table = Table(box=None, pad_edge=False, header_style="bold")
    for index, heading in enumerate(columns):
        numeric = any(isinstance(row[index], int | float) for row in body)
        table.add_column(
            plain(heading), justify="right" if numeric else "left", overflow="fold", no_wrap=heading in whole
        )
    for row in body:
        table.add_row(*map(_cell, row))
    if title:
        console().print(plain(title), style="bold")
    console().print(table)


def print_evidence(evidence: Iterable["Evidence"], total: str = "") -> None:
    """Print each reason beside the log odds it adds. `total` describes a last row, of their sum."""
    from rich.table import Table

    table = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    table.add_column(justify="right", style="cyan", no_wrap=True)
    table.add_column(style="dim", no_wrap=True)
    table.add_column(overflow="fold")
    reasons = list(evidence)
    for reason in reasons:
        weight = f"{reason.weight:+.1f}" if round(reason.weight, 1) else ""
        table.add_row(weight, plain(reason.signal), plain(reason.summary))
    if total:
        table.add_row(f"{sum(reason.weight for reason in reasons):+.1f}", "score", total, style="bold")
    console().print(table)


def print_finding(
    kind: "AlertKind",
    accounts: Sequence[str],
    probability: float | None,
    evidence: Sequence["Evidence"],
    most: int | None = None,
) -> None:
    """Print the summary, and below it the arithmetic: all of it, or the `most` weighty reasons."""
    from detectors.alert import LINK_KINDS
    from detectors.evidence.summary import abridged, summarise

    console().print(plain(summarise(kind, accounts, probability, evidence)))
    adds_up = kind in LINK_KINDS and probability is not None
    total = f"The sum of these log odds, stated as probability {probability:.3f}" if adds_up else ""
    if evidence:
        console().print()
        print_evidence(evidence if most is None else abridged(evidence, most), total)


def print_alert(alert: "Alert", most: int | None = None) -> None:
    from rich.text import Text

    console().print(
        Text.assemble(
            (alert.kind, "bold red"),
            "  ",
            (" and ".join(map(plain, alert.accounts)), "bold"),
            f"  probability {alert.probability:.3f}",
            (f"  {alert.time}", "dim"),
        )
    )
    print_finding(alert.kind, alert.accounts, alert.probability, alert.evidence, most)


def _cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.3f}" if isinstance(value, float) else plain(str(value))
