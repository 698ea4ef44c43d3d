"""`sockwatch webhook`."""

import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from sockwatch.cli.options.common import ConfigOption


def register(app: typer.Typer) -> None:
    app.command("webhook")(forward)


def forward(
    alerts: Annotated[Path, typer.Argument(metavar="FILE", help="An alerts file.")],
    follow: Annotated[bool, typer.Option("--follow", help="Wait for more alerts, until stopped.")] = False,
    config: ConfigOption = None,
) -> None:
    """Post a file's new alerts to the webhook, or to Slack or Discord.

    It needs alerts.webhook.url, and a secret unless alerts.webhook.format is slack or discord. It retries
    through an outage, and resumes where it stopped. A worker with those settings posts by itself.
    """
    from sockwatch.api.webhook import forward_alerts
    from sockwatch.cli.terminal import note

    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    posted = forward_alerts(alerts, follow=follow, config=config, stop=stop, on_failure=note)
    note(f"Posted {posted:,} alert{'' if posted == 1 else 's'}.")
    if stop.is_set() and not follow:
        note("Stopped. Run the same command to post the rest.")
        raise typer.Exit(1)
