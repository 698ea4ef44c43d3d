"""Model files: a line that says what the file is, a digest, and a MessagePack record. A link model is JSON.

Loading one runs no code from it, and the record's types and arrays are checked before it is used.
"""

import os
import struct
from hashlib import blake2b
from json import detect_encoding
from pathlib import Path
from typing import NamedTuple, TypeVar

from msgspec import DecodeError, json, structs

from detectors.errors import SockwatchError
from detectors.linking.model import LinkModel
from detectors.naturalness.settings import NaturalnessSettings
from detectors.naturalness.signal import Naturalness
from detectors.nonverbal.model import TrainedNewcomer
from detectors.nonverbal.settings import NewcomerSettings
from state.codec import decode, encode

VERSION = 1
MAX_FILE_BYTES = 64 << 20  # the largest model, a random forest of five stages, cannot pass 50 MB
MAX_LINK_MODEL_BYTES = 1 << 20
_DIGEST_BYTES = 16
_AGAIN = "replay, train and run with the same --config"

Model = TypeVar("Model", TrainedNewcomer, Naturalness)


class ModelError(SockwatchError):
    pass


class _Format(NamedTuple):
    title: str
    command: str

    def heading(self) -> bytes:
        return f"sockwatch {self.title}, version ".encode()


_FORMATS = {
    TrainedNewcomer: _Format("newcomer model", "sockwatch train newcomer"),
    Naturalness: _Format("naturalness template", "sockwatch train naturalness"),
}


def save_model(model: TrainedNewcomer | Naturalness | LinkModel, path: Path | str) -> None:
    """Write the file whole or not at all, so that a worker never starts on half of one."""
    path = Path(path)
    if isinstance(model, LinkModel):
        data = model.to_json()
    else:
        record = encode(model)
        data = b"%s%d\n%s%s" % (_FORMATS[type(model)].heading(), VERSION, _digest(record), record)
    check_destination(path)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise ModelError(f"cannot write {path}: {error.strerror}") from None


def check_destination(path: Path | str) -> None:
    """Refuse, before the work of training, a path that a model must not replace."""
    if Path(path).exists() and not Path(path).is_file():
        raise ModelError(f"cannot write {path}: it is not a regular file")


def load_newcomer_model(path: Path | str, settings: NewcomerSettings | None = None) -> TrainedNewcomer:
    """With `settings`, check that they measure accounts as the model expects, and apply their base rate."""
    model = _load(Path(path), TrainedNewcomer)
    if settings is None:
        return model
    if missing := [days for days in model.windows_days if days not in settings.windows_days]:
        raise ModelError(
            f"{path} needs a {missing[0]:g}-day window, which newcomer.windows_days lacks; {_AGAIN}"
        )
    if model.sections.by_section() != settings.sections.by_section():
        raise ModelError(f"{path} was trained with other newcomer.sections; {_AGAIN}")
    return structs.replace(model, base_rate=settings.base_rate or model.base_rate)


def load_naturalness_template(path: Path | str, settings: NaturalnessSettings | None = None) -> Naturalness:
    """With `settings`, use their prior and choice of score. The rest was fixed by the fit."""
    template = _load(Path(path), Naturalness)
    return structs.replace(template, prior=settings.prior, score=settings.score) if settings else template


def load_link_model(path: Path | str) -> LinkModel:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_LINK_MODEL_BYTES + 1)
    except OSError as error:
        raise ModelError(f"cannot read the link model {path}: {error.strerror}") from None
    if len(data) > MAX_LINK_MODEL_BYTES:
        raise ModelError(f"{path} is over {MAX_LINK_MODEL_BYTES >> 20} MB, too large to be a link model")
    try:
        return json.decode(data.decode(detect_encoding(data)), type=LinkModel)
    except (DecodeError, UnicodeError, RecursionError) as error:
        raise ModelError(f"{path} is not a link model ({error}); `sockwatch train links` makes one") from None


def _load(path: Path, kind: type[Model]) -> Model:
    wanted = _FORMATS[kind]
    try:
        with path.open("rb") as file:
            line = file.readline(100)
            if not line.startswith(wanted.heading()):
                raise ModelError(f"{path} is not a {wanted.title}; `{wanted.command}` makes one")
            if line != b"%s%d\n" % (wanted.heading(), VERSION):
                raise ModelError(f"{path} is from another version of Sockwatch; run `{wanted.command}` again")
            digest, record = file.read(_DIGEST_BYTES), file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ModelError(f"cannot read the {wanted.title} {path}: {error.strerror}") from None
    if len(record) > MAX_FILE_BYTES:
        raise ModelError(f"{path} is over {MAX_FILE_BYTES >> 20} MB, too large to be a {wanted.title}")
    if digest != _digest(record):
        raise ModelError(f"{path} is damaged or cut short")
    try:
        return decode(record, kind)
    except (DecodeError, ValueError, TypeError, struct.error, RecursionError) as error:
        raise ModelError(f"{path} is not a valid {wanted.title}: {error}") from None


def _digest(record: bytes) -> bytes:
    return blake2b(record, digest_size=_DIGEST_BYTES).digest()
