"""The file of named reviewers. Every request consults it, so a revocation holds at once."""

import fcntl
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from json import detect_encoding
from pathlib import Path

from msgspec import DecodeError, Struct, json, structs

from detectors.alert import rfc3339
from detectors.errors import SockwatchError
from streams.console_settings import ConsoleSettings, Role
from streams.formats.limits import LABEL_BYTES

REVIEWERS_FILE = "reviewers.json"
MAX_REVIEWERS = 10_000
NAME_CHARACTERS = LABEL_BYTES // 4  # so that any name fits a verdict's `reviewer`


class Reviewer(Struct, frozen=True, forbid_unknown_fields=True):
    """One who is revoked stays in the file, or a sign-in proxy would let them back in."""

    name: str
    role: Role
    added: str
    token_sha256: str | None = None  # a token is 192 random bits, so a plain hash gives nothing away
    revoked: str | None = None


def new_token() -> str:
    return secrets.token_urlsafe(24)


def is_name(text: str) -> bool:
    return 0 < len(text) <= NAME_CHARACTERS and text.isprintable()


class Reviewers:
    """Names that differ only in case are one name."""

    def __init__(self, settings: ConsoleSettings, state: Path) -> None:
        self.path = Path(settings.reviewers_file or state / REVIEWERS_FILE)
        self._text: bytes | None = None
        self._by_name: dict[str, Reviewer] = {}

    def all(self) -> list[Reviewer]:
        return [reviewer for _, reviewer in sorted(self._read().items())]

    def named(self, name: str) -> Reviewer | None:
        return self._read().get(name.casefold())

    def with_token(self, token: str) -> Reviewer | None:
        digest = _digest(token)
        return next((r for r in self._read().values() if r.token_sha256 == digest and not r.revoked), None)

    def add(self, name: str, role: Role, with_token: bool = True) -> str | None:
        """Returns the token, which is not kept. It replaces any earlier entry and token of that name."""
        if not is_name(name := name.strip()):
            raise SockwatchError(f"a reviewer's name is 1 to {NAME_CHARACTERS} printable characters")
        token = new_token() if with_token else None
        self._put(Reviewer(name, role, rfc3339(time.time()), token and _digest(token)))
        return token

    def revoke(self, name: str) -> None:
        if (reviewer := self.named(name.strip())) is None:
            raise SockwatchError(f"{self.path} has no reviewer {name!r}")
        self._put(structs.replace(reviewer, token_sha256=None, revoked=rfc3339(time.time())))

    def _read(self) -> dict[str, Reviewer]:
        try:
            text = self.path.read_bytes()
            if text != self._text:
                # An editor may have saved it with a byte order mark.
                listed = json.decode(text.decode(detect_encoding(text)), type=list[Reviewer])
                self._text, self._by_name = text, {each.name.strip().casefold(): each for each in listed}
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise SockwatchError(f"cannot read the reviewers file {self.path}: {error.strerror}") from None
        except (DecodeError, UnicodeDecodeError) as error:
            raise SockwatchError(f"the reviewers file {self.path} is damaged: {error}") from None
        return self._by_name

    def _put(self, reviewer: Reviewer) -> None:
        draft = self.path.with_name(f"{self.path.name}.new")
        try:
            with _locked(self.path.parent):
                listed = self._read() | {reviewer.name.strip().casefold(): reviewer}
                if len(listed) > MAX_REVIEWERS:
                    raise SockwatchError(f"{self.path} is full, with {MAX_REVIEWERS:,} reviewers")
                with draft.open("wb") as file:
                    # The consoles that read it may run as another user, by a mode that the operator set.
                    os.fchmod(file.fileno(), self.path.stat().st_mode if self.path.exists() else 0o600)
                    file.write(json.format(json.encode(list(listed.values()))) + b"\n")
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(self.path)
        except OSError as error:
            raise SockwatchError(f"cannot write the reviewers file {self.path}: {error.strerror}") from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Two changes at once must not undo each other. The file is replaced, so its folder takes the lock."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _digest(token: str) -> str:
    return sha256(token.strip().encode(errors="replace")).hexdigest()
