"""`sockwatch serve`."""

from typing import Annotated

import typer

from sockwatch.cli.options.common import ConfigOption, StateOption


def register(app: typer.Typer) -> None:
    app.command()(serve)


def serve(
    state: StateOption,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="Default: 6066, or a free port if that is taken."),
    ] = None,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    config: ConfigOption = None,
) -> None:
    """Open the review console on a state, until Ctrl-C.

    It prints its address. The token is $SOCKWATCH_CONSOLE__TOKEN, or else generated and part of that address.
    """
    from sockwatch.cli.terminal import note
    from sockwatch.console import app

    def announce(address: str) -> None:
        note("Open this address in a browser. Ctrl-C stops the console.")
        print(address, flush=True)

    note("Loading the state…")
    app.serve(state, host=host, port=port, config=config, on_ready=announce)
