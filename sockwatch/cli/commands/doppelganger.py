"""`sockwatch doppelganger`"""

from typing import TYPE_CHECKING, Annotated

import typer

from sockwatch.cli.options.common import ConfigOption, DomainOption, JsonOption, StateOption

if TYPE_CHECKING:
    from sockwatch.api.doppelganger import Findings


def register(app: typer.Typer) -> None:
    app.command()(doppelganger)


def doppelganger(
    state: StateOption,
    accounts: Annotated[list[str] | None, typer.Argument(metavar="[ACCOUNT]...", show_default=False)] = None,
    item: Annotated[
        str | None,
        typer.Option("--item", "--thread", metavar="ITEM", help="Everyone who posted on this item."),
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="T", help="Flag scores above this, and simulate nothing.")
    ] = None,
    pairs: Annotated[
        int | None,
        typer.Option(metavar="N", help="Derive the threshold for this many pairs, not for any number."),
    ] = None,
    top: Annotated[int, typer.Option(min=0, metavar="K", help="Show at least K pairs, flagged or not.")] = 10,
    domain: DomainOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find accounts with one writer, in a list or in one thread, with the Doppelgänger Finder."""
    from msgspec import structs
    from rich.progress import Progress

    from sockwatch.api.doppelganger import find_doppelgangers
    from sockwatch.api.state import State
    from sockwatch.cli.terminal import console, print_json, print_table

    if not accounts and item is None:
        raise typer.BadParameter("name two or more accounts, or a thread with --item")
    screen = console(stderr=True)
    bar = Progress(console=screen, transient=True, disable=not screen.is_terminal)
    with State(state, config) as opened, bar:
        task = bar.add_task("Comparing", total=None)
        findings = find_doppelgangers(
            opened.domain(domain, accounts or ()),
            accounts or (),
            item=item,
            threshold=threshold,
            known_pairs=pairs,
            config=opened.config,
            on_progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    shown = [pair for place, pair in enumerate(findings.pairs) if pair.flagged or place < top]
    if as_json:
        for pair in shown:
            print_json(structs.asdict(pair) | {"threshold": findings.threshold})
    else:
        print_table(
            ("account", "other", "score", "flagged"),
            ((*pair.accounts, f"{pair.score:.4f}", "yes" if pair.flagged else "") for pair in shown),
        )
    _summarise(findings)


def _summarise(findings: "Findings") -> None:
    from sockwatch.cli.terminal import note

    flagged = sum(pair.flagged for pair in findings.pairs)
    note(f"Flagged {flagged} of {len(findings.pairs)} pairs, above {findings.threshold:.4g}.")
    note(
        f"Compared {len(findings.accounts)} accounts, with {findings.background} others as background; "
        f"language models: {findings.language or 'none'}."
    )
    if simulated := findings.simulated:
        note(
            f"On the simulated scenarios that chose the threshold: precision {simulated.precision:.3f}, "
            f"recall {simulated.recall:.3f}, F0.5 {simulated.f_score:.3f}."
        )
    for reason in dict.fromkeys(findings.skipped.values()):
        left = [account for account, why in findings.skipped.items() if why == reason]
        more = f" and {len(left) - 5} more" if len(left) > 5 else ""
        note(f"Left out {', '.join(map(repr, left[:5]))}{more}: {reason}.")
