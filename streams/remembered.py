"""The settings that a state was built with, kept in its directory so that queries need no config.

Only what differs from the defaults is kept, and never a secret.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from msgspec import DecodeError, json, structs

from detectors.errors import SockwatchError
from detectors.settings import Settings

FILE = "settings.json"

_SECTIONS = (*(section.name for section in structs.fields(Settings)), "alerts")
# Secrets, and models of which the state has its own copy.
_LEFT_OUT = {"identifiers.key", "alerts.webhook", "link.model", "newcomer.model", "naturalness.template"}
_PATHS = {"variants.wordnet"}

Table = dict[str, Any]


def remember(directory: Path, config: Settings) -> list[str]:
    """Keep the settings of a run that writes to the state. Returns those that the last run had otherwise."""
    table: Table = {}
    for section, name, value in _chosen(config):
        table.setdefault(section, {})[name] = value
    path, record = directory / FILE, json.format(json.encode(table)) + b"\n"
    if path.exists() and path.read_bytes() == record:
        return []
    try:
        before = _flat(recall(directory) if path.exists() else json.decode(record))
    except SockwatchError:
        before = {}
    draft = path.with_suffix(".new")
    draft.write_bytes(record)
    draft.replace(path)
    after = _flat(json.decode(record))
    return sorted(name for name in before | after if before.get(name) != after.get(name))


def recall(directory: Path) -> Table:
    """As a config file's table. It is empty for a state that has none."""
    path = directory / FILE
    try:
        return json.decode(path.read_bytes(), type=dict[str, Table]) if path.is_file() else {}
    except OSError as error:
        raise SockwatchError(f"cannot read {path}: {error.strerror}") from None
    except (DecodeError, UnicodeDecodeError) as error:
        raise SockwatchError(f"{path} is damaged ({error}); delete it, and give --config") from None


def _chosen(config: Settings) -> Iterator[tuple[str, str, object]]:
    defaults = type(config)()
    for section in _SECTIONS:
        usual = getattr(defaults, section)
        for field in structs.fields(usual):
            value, dotted = getattr(getattr(config, section), field.name), f"{section}.{field.name}"
            if value != getattr(usual, field.name) and dotted not in _LEFT_OUT:
                yield section, field.encode_name, str(Path(value).resolve()) if dotted in _PATHS else value


def _flat(table: Table) -> Table:
    return {f"{section}.{name}": value for section, values in table.items() for name, value in values.items()}
