"""`sockwatch demo`."""

import shlex
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from sockwatch.cli.options.common import ConfigOption, StateOption


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    state: StateOption = Path("demo-state"),
    accounts: Annotated[int, typer.Option(min=60, max=1_000_000, help="The size of the community.")] = 300,
    seed: Annotated[int, typer.Option(help="Another seed gives another community.")] = 0,
    events_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also keep the events, for `replay` or `send`.")
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Replay a synthetic forum, and show what is found."""
    from sockwatch.api.demo import (
        ALERTS_FILE,
        LEADS_FILE,
        SHOWN_REASONS,
        clear_state,
        examples,
        posts_at_alert,
        read_alerts,
        score,
        write_community,
    )
    from sockwatch.api.replaying import replay
    from sockwatch.cli.attended import attended
    from sockwatch.cli.terminal import note, plain, print_alert, print_table
    from streams.config import load_config

    settings = load_config(config)
    clear_state(state)
    note(f"Replaying a synthetic forum of {accounts:,} invented accounts. No real person wrote any of it.")
    note("The first run also compiles the detector's inner loops, which takes a little while.")
    with attended() as attendant, TemporaryDirectory(prefix="sockwatch-") as scratch:
        events = events_out or Path(scratch) / "synthetic.jsonl"
        truth = write_community(events, seed, accounts)
        summary = replay(
            events,
            state=state,
            alerts=state / ALERTS_FILE,
            leads=state / LEADS_FILE,
            config=settings,
            on_progress=attendant.show,
            stop=attendant.stop,
        )
    if summary.remaining:
        raise typer.Exit(attendant.exit_code)
    note("\n".join(summary.lines()))

    alerts = read_alerts(state / ALERTS_FILE)
    posts = posts_at_alert(state, alerts)
    for alert in examples(alerts, posts):
        print()
        if made := posts.get(alert.id):
            print(f"Back after a ban, and caught at post number {made} of the new account:")
        print_alert(alert, SHOWN_REASONS)
    print()
    print_table(
        ("", "planted", "found", "false alerts"),
        [(row.case, row.planted, row.found, row.false_alerts) for row in score(alerts, truth)],
        title="Cases planted in the synthetic forum (easier than real ones)",
    )
    print(f"\nAll {len(alerts)} alerts are in {plain(str(state / ALERTS_FILE))}, and the leads beside it.")
    print("To review them in the console:")
    print(f"\n    sockwatch serve --state {plain(shlex.quote(str(state)))}")
