"""`sockwatch follow`."""

import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from sockwatch.cli.options.common import AlertsOption, ConfigOption, LeadsOption, ModelOption, RejectsOption
from sockwatch.cli.options.kafka import BrokersOption, PrefixOption


def register(app: typer.Typer) -> None:
    app.command("follow")(follow_feed)


def follow_feed(
    url: Annotated[
        str,
        typer.Argument(
            metavar="URL", help="https://... for Wikimedia EventStreams, wss://... for Jetstream."
        ),
    ],
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Run the detector here, and keep its state and the cursor."),
    ] = None,
    alerts: AlertsOption = "-",
    leads: LeadsOption = None,
    rejects: RejectsOption = None,
    model: ModelOption = None,
    cursor: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Send the events to Kafka, and keep the cursor here.")
    ] = None,
    brokers: BrokersOption = None,
    prefix: PrefixOption = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="DOMAIN", help="Keep only this wiki, as en.wikipedia.org. Repeat it."),
    ] = None,
    contact: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Your e-mail address or web page, for the User-Agent.")
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Bridge a live feed into the detector, or into Kafka.

    Give either --state, or --cursor with the brokers. It runs until stopped, and resumes where it left off.
    """
    if (state is None) == (cursor is None) or (state and (brokers or prefix)):
        raise typer.BadParameter("give either --state DIR, or --cursor FILE with --brokers HOST:PORT")
    if cursor and (alerts != "-" or leads or rejects or model):
        raise typer.BadParameter(
            "--alerts, --leads, --rejects and --model need --state; on Kafka the workers have them"
        )

    from sockwatch.api.follow import Follower
    from sockwatch.cli.terminal import note

    follower = Follower(url, config=config, domains=only or (), contact=contact, on_note=note)
    stop = _stop_on_signal()
    if state:
        followed = follower.into_state(state, stop, alerts=alerts, leads=leads, rejects=rejects, model=model)
    elif cursor:
        followed = follower.into_kafka(cursor, stop, brokers=brokers, prefix=prefix)
    note(
        f"Stopped. Events: {followed.events:,}; skipped: {followed.skipped:,}; rejects: {followed.rejects:,}."
    )


def _stop_on_signal() -> threading.Event:
    """The first Ctrl-C or SIGTERM lets the batch be saved; a second leaves at once."""
    stop = threading.Event()

    def interrupt(number: int, _: object) -> None:
        if stop.is_set():
            raise SystemExit(128 + number)
        stop.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    return stop
