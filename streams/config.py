"""The config: defaults, then one TOML file, then the environment.

No message here repeats a value from the file or the environment, since any of them may be a secret.
"""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, Struct, ValidationError, convert, field, inspect, structs

from detectors.errors import SockwatchError
from detectors.settings import Settings
from streams.console_settings import ConsoleSettings
from streams.formats.settings import InputSettings
from streams.kafka.settings import KafkaSettings
from streams.link.settings import AlertSettings
from streams.remembered import FILE, recall

PREFIX = "SOCKWATCH_"
SEPARATOR = "__"
FILE_VARIABLE = "SOCKWATCH_CONFIG"
# Far more than any config needs, allow-lists included; an event log named by mistake is refused unread.
MAX_FILE_BYTES = 8 << 20


class ReplaySettings(Struct, frozen=True, forbid_unknown_fields=True):
    batch_size: Annotated[int, Meta(ge=1)] = 20_000  # events between commits; it changes no result
    processes: Annotated[int, Meta(ge=1, le=2)] | None = None  # nor does this; None is 2 where that is faster


class Config(Settings, frozen=True, forbid_unknown_fields=True):
    alerts: AlertSettings = field(default_factory=AlertSettings)
    console: ConsoleSettings = field(default_factory=ConsoleSettings)
    input: InputSettings = field(default_factory=InputSettings)
    kafka: KafkaSettings = field(default_factory=KafkaSettings)
    replay: ReplaySettings = field(default_factory=ReplaySettings)


class ConfigError(SockwatchError):
    pass


def load_config(
    path: Path | str | None = None,
    environ: Mapping[str, str] = os.environ,
    *,
    state: Path | str | None = None,
) -> Config:
    """Read `path`, or else $SOCKWATCH_CONFIG, and apply each `SOCKWATCH_<SECTION>__<KEY>` over it.

    With `state`, the settings that it was built with take the place of the defaults.
    """
    path = path or environ.get(FILE_VARIABLE)
    table = _read(Path(path)) if path else {}
    _check_keys(table, inspect.type_info(Config), [], str(path))
    if state is not None:
        table = _over_remembered(table, Path(state))
    variables = {}
    for name, text in sorted(environ.items()):
        # Compose files pass an unset variable on as an empty one.
        if name.startswith(PREFIX) and SEPARATOR in name and text:
            variables[_override(table, name, text)] = name
    try:
        return convert(table, Config, strict=False)
    except ValidationError as error:
        problem, _, at = str(error).partition(" - at `$.")
        setting = at.rstrip("`")
        sources = [name for dotted, name in variables.items() if _overlap(dotted, setting)]
        place = ", ".join(sources) or path
        raise ConfigError(f"{place}: {setting}: {_reworded(problem, setting)}") from None


def with_model(config: Config, model: Path | str | None) -> Config:
    """The config with `--model` applied, if it was given."""
    if model is None:
        return config
    return structs.replace(config, newcomer=structs.replace(config.newcomer, model=str(model)))


def _over_remembered(table: dict[str, Any], state: Path) -> dict[str, Any]:
    remembered = recall(state)
    try:
        convert(remembered, Config, strict=False)
    except ValidationError as error:
        raise ConfigError(f"{state / FILE}: {error}; delete the file, and give --config") from None
    for name, given in table.items():
        remembered[name] = remembered.get(name, {}) | given if isinstance(given, dict) else given
    return remembered


def _read(path: Path) -> dict[str, Any]:
    from streams.formats.table import read_text

    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise ConfigError(f"{path} is over {MAX_FILE_BYTES >> 20} MB, too large to be a config file")
        return tomllib.loads(re.sub("\r\n?", "\n", read_text(path)))
    except OSError as error:
        raise ConfigError(f"cannot read the config file {path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path} is not valid TOML: {error}") from None
    except RecursionError:
        raise ConfigError(f"{path} is nested too deeply to be a config file") from None


def _check_keys(table: object, kind: inspect.Type, trail: list[str], place: str) -> None:
    if isinstance(kind, inspect.StructType | inspect.DictType) and isinstance(table, dict):
        for name, value in table.items():
            _check_keys(value, _member(kind, name, trail, place), [*trail, name], place)


def _member(kind: inspect.Type, name: str, trail: list[str], place: str) -> inspect.Type:
    """The type of the setting `name` inside `kind`."""
    for option in _options(kind):
        if isinstance(option, inspect.DictType):
            return option.value_type
        if isinstance(option, inspect.StructType):
            for member in option.fields:
                if member.encode_name == name:
                    return member.type
    dotted = ".".join([*trail, name])
    raise ConfigError(f"{place}: unknown key {dotted!r}{_suggestion(kind, name, trail)}")


def _options(kind: inspect.Type) -> Iterable[inspect.Type]:
    """The types a setting may have, without their annotations."""
    if isinstance(kind, inspect.Metadata):
        return _options(kind.type)
    if isinstance(kind, inspect.UnionType):
        return [option for member in kind.types for option in _options(member)]
    return [kind]


def _suggestion(kind: inspect.Type, name: str, trail: list[str]) -> str:
    """A key of nearly that name in the same table; or else one of just that name in another section."""
    siblings = [member.encode_name for member in kind.fields] if isinstance(kind, inspect.StructType) else []
    elsewhere = [
        f"{section.name}.{name}"
        for section in structs.fields(Config)
        if any(key.encode_name == name for key in structs.fields(section.type))
    ]
    near = [".".join([*trail, match]) for match in difflib.get_close_matches(name.lower(), siblings, n=1)]
    found = near or elsewhere
    return f"; did you mean {' or '.join(map(repr, found))}?" if found else ""


def _override(table: dict[str, Any], variable: str, text: str) -> str:
    """Put one variable's value in the table, and return the setting's dotted name."""
    names = variable.removeprefix(PREFIX).lower().split(SEPARATOR)
    kind = inspect.type_info(Config)
    for depth, name in enumerate(names):
        kind = _member(kind, name, names[:depth], variable)
    for name in names[:-1]:
        if not isinstance(table.get(name), dict):
            table[name] = {}
        table = table[name]
    table[names[-1]] = _parsed(text, kind, variable)
    return ".".join(names)


def _parsed(text: str, kind: inspect.Type, variable: str) -> object:
    """Lists and tables are written as in TOML. The rest stays text, which `convert` reads by its type."""
    containers = (inspect.CollectionType, inspect.TupleType, inspect.DictType, inspect.StructType)
    if not any(isinstance(option, containers) for option in _options(kind)):
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        raise ConfigError(
            f'{variable}: expected a TOML list or table, like ["a", "b"] or {{a = "b"}}'
        ) from None


def _overlap(a: str, b: str) -> bool:
    """Whether one dotted name is the other, or lies inside it."""
    return all(x == y for x, y in zip(re.findall(r"\w+", a), re.findall(r"\w+", b), strict=False))


def _reworded(problem: str, setting: str) -> str:
    """msgspec's message in TOML's terms. Where it quotes a wrong choice, list the right ones instead."""
    if problem.startswith("Invalid enum value"):
        kind = inspect.type_info(Config)
        for name in re.findall(r"\w+", setting)[:2]:
            kind = _member(kind, name, [], setting)
        choices = [str(v) for o in _options(kind) if isinstance(o, inspect.LiteralType) for v in o.values]
        return f"expected one of {', '.join(choices)}" if choices else "not one of the allowed values"
    problem = problem.replace("`", "").replace(" | null", "").replace("object", "table")
    return problem[:1].lower() + problem[1:]
