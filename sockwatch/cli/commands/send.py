"""`sockwatch send`."""

import time
from collections.abc import Callable
from typing import Annotated

import typer

from sockwatch.cli.options.common import ConfigOption
from sockwatch.cli.options.input import FilesArgument, InputOptions, with_input_options
from sockwatch.cli.options.kafka import BrokersOption, PrefixOption

NOTE_SECONDS = 5.0


def register(app: typer.Typer) -> None:
    app.command("send")(with_input_options(send_files))


def send_files(
    files: FilesArgument,
    brokers: BrokersOption = None,
    prefix: PrefixOption = None,
    rate: Annotated[
        float | None, typer.Option(metavar="N", min=0.001, help="Events a second. Default: no limit.")
    ] = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="Return only when the workers have processed the events.")
    ] = False,
    config: ConfigOption = None,
    *,
    reading: InputOptions,
) -> None:
    """Put files of events in the events topic, in time order.

    A file sent twice counts once. What cannot be read goes to the rejects topic.
    """
    from msgspec import structs

    from sockwatch.api.sending import PartlySent, send
    from sockwatch.cli.terminal import note
    from streams.config import load_config

    settings = load_config(config)
    settings = structs.replace(settings, input=reading.over(settings.input))
    try:
        sent = send(
            files,
            brokers=brokers,
            prefix=prefix,
            config=settings,
            rate=rate,
            wait=wait,
            on_wait=_waiting(note),
            on_stall=note,
        )
    except PartlySent as error:
        note("\n".join(error.sent.lines()))
        raise
    note("\n".join(sent.lines()))


def _waiting(note: Callable[[str], None]) -> Callable[[str, int], None]:
    noted = time.monotonic()

    def on_wait(stage: str, left: int) -> None:
        nonlocal noted
        if time.monotonic() - noted >= NOTE_SECONDS:
            noted = time.monotonic()
            note(f"Waiting for the {stage} stage: {left:,} records to go.")

    return on_wait
