"""Files that lines are appended to exactly once, however often the writer is killed."""

import os
import stat
import sys
from collections.abc import Sequence
from pathlib import Path

from detectors.errors import SockwatchError

STANDARD_OUTPUT = "-"


class LineFile:
    """An output file, created if it is missing; or with "-", standard output.

    The writer commits the lines and the file's `end()` to its state, and only then appends. After a kill it
    appends the same lines at the same offset again, and those already there are skipped. A pipe or a
    terminal cannot be read back, so there the last lines may come twice.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = path
        self._regular = False
        self._file = None
        if path != STANDARD_OUTPUT:
            try:
                Path(path).parent.mkdir(parents=True, exist_ok=True)
                self._file = Path(path).open("ab", buffering=0)  # noqa: SIM115
            except OSError as error:
                raise self._failure(error) from error
            self._regular = stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)

    def end(self) -> int:
        return os.fstat(self._file.fileno()).st_size if self._file and self._regular else 0

    def clear(self) -> None:
        if self._file and self._regular:
            self._file.truncate(0)

    def append(self, lines: bytes, offset: int) -> None:
        """Make `lines` durable in the file. Some or all of them may be there already, from `offset`."""
        if self._file is None:
            sys.stdout.flush()
            sys.stdout.buffer.write(lines)
            sys.stdout.buffer.flush()
            return
        try:
            missing = memoryview(self._missing(lines, offset) if self._regular else lines)
            while missing:
                missing = missing[self._file.write(missing) :]
            if self._regular:
                os.fsync(self._file.fileno())
        except OSError as error:
            raise self._failure(error) from error

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _missing(self, lines: bytes, offset: int) -> bytes:
        if self.end() == 0:
            return lines
        try:
            with Path(self.path).open("rb") as written:
                written.seek(offset)
                found = written.read(len(lines))
                written.seek(max(self.end() - 1, 0))
                last = written.read(1)
        except FileNotFoundError:  # rotated away while we hold it open
            return lines
        if found and lines.startswith(found):
            return lines[len(found) :]
        # Someone else may have left half a line.
        return lines if last in (b"\n", b"") else b"\n" + lines

    def _failure(self, error: OSError) -> SockwatchError:
        return SockwatchError(f"cannot write to {self.path}: {error.strerror}")


def refuse_overlap(inputs: Sequence[Path | str], **outputs: object) -> None:
    """No output file may be an input or another output, and leads never go among the alerts."""
    if outputs.get("alerts") == outputs.get("leads") == STANDARD_OUTPUT:
        raise SockwatchError("alerts and leads cannot both go to standard output; name a file for one")
    taken = [(Path(path), "an input") for path in inputs if path != "-"]
    for role, output in outputs.items():
        if isinstance(output, Path | str) and output != STANDARD_OUTPUT:
            for path, use in taken:
                if _same_file(path, Path(output)):
                    raise SockwatchError(f"{output} cannot be both {use} and the {role} file; name another")
            taken.append((Path(output), f"the {role} file"))


def _same_file(a: Path, b: Path) -> bool:
    if a.exists() and b.exists():
        return a.is_file() and a.samefile(b)
    return a.resolve() == b.resolve()
