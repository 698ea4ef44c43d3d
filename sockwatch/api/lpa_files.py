"""Reads entities for LPA from files: tables of counts, or texts as documents."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from detectors.errors import SockwatchError
from detectors.lpa.collection import MAX_COUNT, is_count
from streams.formats.settings import InputSettings
from streams.formats.table import read_table

_TABLES = frozenset({".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".parquet"})
_DOCUMENTS = frozenset({".txt", ".md"})
_COMPRESSED = frozenset({".gz", ".bz2", ".xz", ".zst"})
# Other names that each column may have.
_COLUMNS = {
    "entity": ("document", "account", "author", "user", "book", "country", "region"),
    "element": ("term", "word", "token", "song", "track", "item"),
    "count": ("frequency_in_document", "frequency", "freq", "n", "streams", "plays", "weight", "value"),
}


def is_table(path: Path) -> bool:
    return str(path) == "-" or _bare(path).suffix.lower() in _TABLES


def read_counts(
    paths: Sequence[Path], columns: Sequence[str] | None, settings: InputSettings
) -> dict[str, dict[str, float]]:
    """Add up tables of entity, element and count. If `columns` names only two, each row counts once."""
    wanted: dict[str, Sequence[str]] = dict(_COLUMNS)
    if columns is not None:
        if not 2 <= len(set(columns)) == len(columns) <= 3 or not all(columns):
            raise SockwatchError(
                "name two or three different columns: entity, element, and count if there is one"
            )
        wanted = dict.fromkeys(columns, ())
    entity, element, *counted = wanted
    counts: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for path in paths:
        for row in read_table(path, wanted, numbers=counted, settings=settings):
            for key in wanted:
                if not row.texts[key].strip():
                    raise SockwatchError(f"{row.place}: the {key} is empty")
            count = row.numbers[counted[0]] if counted else 1.0
            if count is None or not is_count(count):
                raise SockwatchError(f"{row.place}: the {counted[0]} must be from 0 to {MAX_COUNT:g}")
            counts[row.texts[entity].strip()][row.texts[element].strip()] += count
    return counts


def name_documents(paths: Sequence[Path]) -> dict[str, Path]:
    """Files, and the .txt and .md files under folders, each under its name; or its path, if names clash."""
    files: list[Path] = []
    for path in paths:
        found = [path]
        if path.is_dir():
            found = sorted(
                f for f in path.rglob("[!.]*") if _bare(f).suffix.lower() in _DOCUMENTS and f.is_file()
            )
        if not found:
            raise SockwatchError(f"{path} holds no .txt or .md file")
        files += found
    files = list({file.resolve(): file for file in files}.values())
    names = Counter(_bare(file).stem for file in files)
    return {_bare(file).stem if names[_bare(file).stem] == 1 else str(file): file for file in files}


def _bare(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path
