"""Reaching a value in a record by its dotted path."""

from collections.abc import Iterator, Mapping
from typing import Any

Row = Mapping[str, Any]

OUTER = "^"  # a record that was found inside another holds that one's plain values under this key
_AVRO_TYPES = frozenset({"string", "int", "long", "float", "double", "boolean", "bytes", "array", "map"})


def plain(value: Any) -> Any:
    """A value without the type that Avro's JSON puts around a nullable one.

    >>> plain({"string": "hi"}), plain({"forum.posts.Value": {"id": 1}}), plain({"id": 1})
    ('hi', {'id': 1}, {'id': 1})
    """
    if type(value) is dict and len(value) == 1:
        ((name, inner),) = value.items()
        if name in _AVRO_TYPES or (
            type(inner) is dict and "." in name and name.rpartition(".")[2][:1].isupper()
        ):
            return inner
    return value


def lookup(row: Row, path: str) -> Any:
    """The value of a column, or at a path such as `user.id` or `authors.0.name`; `tags.name` gives a list."""
    value: Any = row
    while path:
        if isinstance(value, dict):
            if path in value:
                return plain(value[path])
            step, _, rest = path.partition(".")
            if step not in value and (inner := plain(value)) is not value:
                value = inner
                continue
            if step not in value:  # some keys have dots of their own, as in Matrix
                step = next((key for key in value if "." in key and path.startswith(f"{key}.")), step)
                rest = path[len(step) + 1 :]
            value, path = value.get(step), rest
        elif isinstance(value, list):
            step, _, rest = path.partition(".")
            if not step.isdecimal():
                parts = (lookup(part, path) for part in value if isinstance(part, dict))
                return [part for part in parts if part is not None] or None
            value, path = value[int(step)] if len(step) < 9 and int(step) < len(value) else None, rest
        else:
            return None
    return plain(value)


def all_paths(row: Row, prefix: str = "", depth: int = 3) -> Iterator[str]:
    for key, value in row.items():
        if key != OUTER:
            yield prefix + key
            if type(value) is dict and depth and type(inner := plain(value)) is dict:
                yield from all_paths(inner, f"{prefix}{key}.", depth - 1)
