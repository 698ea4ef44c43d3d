"""Tells whether a state directory has been written to."""

from contextlib import suppress
from pathlib import Path

Fingerprint = frozenset[tuple[str, int]]

# Every commit grows RocksDB's log, and every flush its manifest. A reader touches neither.
_WRITTEN = [f"{folder}/{name}" for folder in ("db", "link/*") for name in ("*.log", "MANIFEST-*")]


def fingerprint(directory: Path) -> Fingerprint:
    """It differs from an earlier one if anything was committed in between."""
    sizes: set[tuple[str, int]] = set()
    for pattern in _WRITTEN:
        with suppress(OSError):  # the writer has just replaced a file, which is a change too
            sizes.update((str(path), path.stat().st_size) for path in directory.glob(pattern))
    return frozenset(sizes)
