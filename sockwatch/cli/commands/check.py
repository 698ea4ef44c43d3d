"""`sockwatch check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from sockwatch.cli.options.common import ConfigOption
from sockwatch.cli.options.input import FilesArgument, InputOptions, with_input_options

if TYPE_CHECKING:
    from sockwatch.api.checking import Preview
    from streams.config import Config

_SHOWN_CHARACTERS = 300  # of an event


def register(app: typer.Typer) -> None:
    @app.command()
    @with_input_options
    def check(
        files: FilesArgument,
        whole: Annotated[
            bool, typer.Option("--all", help="Read to the end, not 100,000 records a file.")
        ] = False,
        events: Annotated[
            bool, typer.Option("--events", help="Print every event, in order, as JSON Lines of the contract.")
        ] = False,
        as_json: Annotated[
            bool, typer.Option("--json", help="Print the preview as one JSON object.")
        ] = False,
        config: ConfigOption = None,
        *,
        reading: InputOptions,
    ) -> None:
        """Preview how files will be read, and which detectors they can support."""
        from msgspec import structs

        from detectors.errors import SockwatchError
        from sockwatch.api.checking import PREVIEW_RECORDS
        from sockwatch.api.checking import check as previewed
        from streams.config import load_config

        loaded = load_config(config)
        loaded = structs.replace(loaded, input=reading.over(loaded.input))
        if events:
            _print_events(files, loaded)
            return
        preview = previewed(files, config=loaded, limit=None if whole else PREVIEW_RECORDS)
        (_print_json if as_json else _print_preview)(preview)
        if preview.error:
            raise SockwatchError(preview.error)


def _print_events(files: list[str], config: "Config") -> None:
    from sockwatch.api.checking import Redaction
    from sockwatch.cli.terminal import note, print_json
    from streams.formats.log import open_log
    from streams.formats.native import contract_fields

    redaction = Redaction(config)
    has_identifiers = False
    with open_log(files, config.input) as log:
        for line in log.notes:
            note(line)
        for reject in map(redaction.reject, log.rejects()):
            note(f"{reject.place}: rejected: {reject.message}")
        for event in log.events():
            print_json(contract_fields(redaction.event(event)))
            has_identifiers = has_identifiers or bool(event.identifiers)
        if has_identifiers and not config.identifiers.key:
            note("Identifiers are hashed with a key of this run alone. Set identifiers.key to match others.")
        if log.error:
            raise log.error


def _print_json(preview: "Preview") -> None:
    from msgspec import structs

    from detectors.alert import rfc3339
    from sockwatch.cli.terminal import print_json
    from streams.formats.native import contract_fields

    written = {
        "first_events": [contract_fields(event) for event in preview.first_events],
        "span": preview.span and [rfc3339(time) for time in preview.span],
    }
    print_json(structs.asdict(preview) | written)


def _print_preview(preview: "Preview") -> None:
    from detectors.alert import rfc3339
    from sockwatch.cli.terminal import console, plain, print_table
    from streams.formats.native import encode_event

    kinds = ", ".join(f"{count:,} {kind}" for kind, count in preview.kinds.items())
    keys = ", ".join(f"{key} {count / preview.events:.0%}" for key, count in preview.keys.items())
    lines = [*preview.notes, "", f"Events:   {preview.events:,}" + (f" ({kinds})" if kinds else "")]
    if preview.span:
        lines += [
            f"Accounts: {preview.accounts:,}",
            f"Domains:  {preview.domains:,}",
            f"Times:    {rfc3339(preview.span[0])} to {rfc3339(preview.span[1])}",
            f"Keys:     {keys or 'none but account and time'}",
        ]
    lines += [f"Rejects:  {preview.rejected:,}"]
    lines += [f"  {reject.place}: {reject.message}" for reject in preview.first_rejects]
    if preview.events:
        events = [encode_event(event).decode() for event in preview.first_events]
        cut = [f"  {event[:_SHOWN_CHARACTERS]}{'…' * (len(event) > _SHOWN_CHARACTERS)}" for event in events]
        lines += ["", "First events:", *cut, ""]
    if preview.presets:
        lines += ["To read such files otherwise, put this in a config and change it:", ""]
        lines += [line for preset in preview.presets for line in (*preset.split("\n"), "")]
    console().print("\n".join(map(plain, lines)), soft_wrap=True)
    if preview.events:
        print_table(
            ("detector", "supported", "from", "remark"),
            (
                (
                    one.detector,
                    "yes" if one.possible else "no",
                    ", ".join(one.uses or ["time"]) * one.possible,
                    one.remark,
                )
                for one in preview.detectors
            ),
        )
