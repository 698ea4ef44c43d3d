"""The options that say how input is read, shared by every command that reads it."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

if TYPE_CHECKING:
    from streams.formats.settings import InputSettings

FilesArgument = Annotated[
    list[str],
    typer.Argument(metavar="FILE...", help="Files, archives, or a git repository; - is standard input."),
]


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Reading", show_default=False)


class InputOptions(NamedTuple):
    """Each is named after the key of `[input]` that it overrides."""

    format: Annotated[
        str | None,
        _option(
            "--format",
            "F",
            "events, jsonl, json, csv, tsv, parquet, wikimedia, mediawiki, reddit, jetstream, mastodon, "
            "stackexchange or git. Default: detected from the content.",
        ),
    ] = None
    map: Annotated[
        list[str] | None,
        _option(
            "--map",
            "KEY=COLUMN",
            "A key's column, as in account=user.id or identifiers.ip=ip. Repeat it.",
        ),
    ] = None
    items: Annotated[str | None, _option("--items", "FILE", "A table of item attributes to join.")] = None
    domain: Annotated[str | None, _option("--domain", "D", "The domain of events that name none.")] = None
    encoding: Annotated[str | None, _option("--encoding", "NAME", "Such as cp1251. Default: detected.")] = (
        None
    )
    delimiter: Annotated[
        str | None, _option("--delimiter", "C", "One character, or tab. Default: detected.")
    ] = None
    decimal: Annotated[str | None, _option("--decimal", "point|comma", "The mark that settles 1,234.")] = None
    date_order: Annotated[
        str | None, _option("--date-order", "dmy|mdy|ymd", "The order that settles 03/04/2024.")
    ] = None
    timezone: Annotated[
        str | None, _option("--timezone", "ZONE", "Of times that state none. Default: UTC.")
    ] = None
    preset: Annotated[
        str | None, _option("--preset", "NAME", "A built-in preset, or the config's. Default: detected.")
    ] = None
    records: Annotated[
        str | None,
        _option("--records", "PATH", "Where a JSON file has them, as in data.posts. Default: detected."),
    ] = None
    kind: Annotated[
        list[str] | None,
        _option(
            "--kind",
            "[FILE=]KIND",
            "post, edit, register, profile, ban, unban, verdict or erase: the kind of every event in the "
            "file, or in all files. Default: as the records say.",
        ),
    ] = None

    def over(self, settings: "InputSettings") -> "InputSettings":
        """The config's settings, with those given on the command line in their place."""
        import msgspec

        given = {key: value for key, value in self._asdict().items() if value is not None}
        given["map"] = settings.map | dict(_pair(text) for text in self.map or ())
        given.pop("kind", None)
        for name, _, kind in (text.rpartition("=") for text in self.kind or ()):
            if name:
                given["kinds"] = {name: kind.lower()} | {
                    other: its for other, its in given.get("kinds", settings.kinds).items() if other != name
                }
            else:
                given["kind"] = kind.lower()
        if self.delimiter in ("tab", "\\t"):
            given["delimiter"] = "\t"
        merged = msgspec.structs.asdict(settings)
        for key, value in given.items():
            merged[key] = value.lower() if key in ("format", "decimal", "date_order") else value
            try:
                settings = msgspec.convert(merged, type(settings))
            except msgspec.ValidationError:
                key = "kind" if key == "kinds" else key
                option = InputOptions.__annotations__[key].__metadata__[0]
                expected = option.metavar if "|" in option.metavar else option.help.partition(" Default")[0]
                raise typer.BadParameter(
                    f"{value!r}; expected: {expected}", param_hint=f"--{key.replace('_', '-')}"
                ) from None
        return settings


def _pair(text: str) -> tuple[str, str]:
    key, equals, column = text.partition("=")
    if not equals:
        raise typer.BadParameter(f"{text!r} is not KEY=COLUMN, such as account=author", param_hint="--map")
    return key.strip(), column.strip()


def with_input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command all the options, gathered into its keyword-only parameter `reading: InputOptions`."""
    signature = inspect.signature(command)
    own = [parameter for parameter in signature.parameters.values() if parameter.name != "reading"]
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in InputOptions.__annotations__.items()
    ]

    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        reading = InputOptions(*(arguments.pop(name) for name in InputOptions._fields))
        command(**arguments, reading=reading)

    gathered.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in own + shared}
    return gathered
