"""`sockwatch diff`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sockwatch.cli.options.common import JsonOption

if TYPE_CHECKING:
    from sockwatch.api.diff import Difference


def register(app: typer.Typer) -> None:
    app.command("diff")(diff)


def diff(
    before: Annotated[Path, typer.Argument(metavar="A", help="The alerts file of one replay.")],
    after: Annotated[Path, typer.Argument(metavar="B", help="The alerts file of another.")],
    tolerance: Annotated[
        float, typer.Option(metavar="P", min=0, max=1, help="Ignore probabilities that moved by no more.")
    ] = 0.01,
    check: Annotated[bool, typer.Option("--check", help="Exit with 1 if they differ.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Show how the alerts of two replays differ."""
    from sockwatch.api.diff import diff_alerts
    from sockwatch.cli.terminal import note, print_json, print_table

    found = diff_alerts(before, after, tolerance)
    if as_json:
        for difference in found.differences:
            print_json(difference)
    elif found.differences:
        print_table(("change", "domain", "kind", "accounts", "details"), map(_row, found.differences))
    counts = Counter(difference.change for difference in found.differences)
    note(
        f"{counts['removed']:,} removed, {counts['added']:,} added, {counts['changed']:,} changed, "
        f"{found.same:,} the same."
    )
    if check and found.differences:
        raise typer.Exit(1)


def _row(difference: "Difference") -> tuple[str, ...]:
    def shown(value: object) -> str:
        if isinstance(value, tuple):
            return ", ".join(value)
        return f"{value:.3f}" if isinstance(value, float) else str(value)

    old, new = difference.before, difference.after
    alert = new or old
    assert alert is not None
    changes = [f"{f} {shown(getattr(old, f))} -> {shown(getattr(new, f))}" for f in difference.fields]
    details = "; ".join(changes) or f"probability {shown(alert.probability)} at {alert.time}"
    return difference.change, alert.domain, alert.kind, shown(alert.accounts), details
