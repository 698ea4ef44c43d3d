"""`sockwatch replay`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sockwatch.cli.options.common import AlertsOption, ConfigOption, LeadsOption, ModelOption, RejectsOption
from sockwatch.cli.options.input import FilesArgument, InputOptions, with_input_options


def register(app: typer.Typer) -> None:
    app.command("replay")(with_input_options(replay_files))


def replay_files(
    files: FilesArgument,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the result here, to query or resume. Default: throw it away."),
    ] = None,
    alerts: AlertsOption = "-",
    leads: LeadsOption = None,
    rejects: RejectsOption = None,
    model: ModelOption = None,
    config: ConfigOption = None,
    *,
    reading: InputOptions,
) -> None:
    """Run files of events through the detector.

    If it is stopped or killed, run it again with the same --state to resume.
    """
    from msgspec import structs

    from sockwatch.api.replaying import PartlyRead, replay
    from sockwatch.cli.attended import attended
    from sockwatch.cli.terminal import note
    from streams.config import load_config

    settings = load_config(config)
    try:
        with attended() as attendant:
            summary = replay(
                files,
                state=state,
                alerts=attendant.print_alerts if alerts == "-" != leads and sys.stdout.isatty() else alerts,
                leads=leads,
                rejects=rejects,
                config=structs.replace(settings, input=reading.over(settings.input)),
                model=model,
                on_progress=attendant.show,
                stop=attendant.stop,
            )
    except PartlyRead as error:
        note("\n".join(error.summary.lines()))
        raise
    note("\n".join(summary.lines()))
    if summary.remaining:
        advice = "Run the same command to resume." if state else "With --state, a replay can be resumed."
        note(f"Stopped with {summary.remaining:,} events to go. {advice}")
        raise typer.Exit(attendant.exit_code)
