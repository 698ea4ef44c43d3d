"""The parameters of requests about one domain. Ids travel in the query, where any text is safe."""

from collections.abc import Mapping
from typing import Annotated, TypeVar
from urllib.parse import urlencode

from msgspec import Meta, Struct, ValidationError, convert, to_builtins

from detectors.event import AlertKind, Decision, Event
from sockwatch.console.errors import invalid
from sockwatch.console.reviewers import NAME_CHARACTERS
from streams.formats.limits import REASON_CHARACTERS

Q = TypeVar("Q", bound=Struct)


class DomainParams(Struct, frozen=True, omit_defaults=True):
    domain: str


class CaseParams(DomainParams, frozen=True):
    id: str  # the case's, an earlier one of its ids, or one of its alerts'
    alert: str | None = None


class AccountParams(DomainParams, frozen=True):
    id: str


class SimilarParams(AccountParams, frozen=True):
    banned: bool = False  # among the banned alone
    top: Annotated[int, Meta(ge=1, le=50)] = 10


class PairParams(DomainParams, frozen=True):
    a: str
    b: str


class VerdictRequest(DomainParams, frozen=True, forbid_unknown_fields=True):
    """On a case; on one alert of it; on one or two accounts; or, to confirm a known group, on more."""

    decision: Decision
    case: str | None = None
    alert: str | None = None
    accounts: tuple[str, ...] = ()
    kind: AlertKind | None = None
    note: Annotated[str, Meta(max_length=REASON_CHARACTERS)] = ""
    reviewer: Annotated[str, Meta(max_length=NAME_CHARACTERS)] = ""
    seen: int | None = None  # how many alerts the case had when it was read; another number refuses


class VerdictResult(Struct, frozen=True):
    events: list[Event]
    applied: bool  # false while the events have not reached the link stage
    case: str | None = None  # the one that confirmed accounts are now in


def parse(fields: Mapping[str, object], kind: type[Q]) -> Q:
    """From a query or a form, where a field left blank is not given."""
    try:
        return convert({name: value for name, value in fields.items() if value != ""}, kind, strict=False)
    except ValidationError as error:
        raise invalid(reworded(error)) from None


def reworded(error: Exception) -> str:
    """msgspec's message without its notation."""
    return str(error).replace("Object missing", "Missing").replace("- at `$.", "for `").replace("`", "")


def query(params: Struct) -> str:
    return urlencode(to_builtins(params))
