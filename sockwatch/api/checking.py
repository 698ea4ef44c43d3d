"""A preview of how files will be read, and of what can be detected from them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from msgspec import Struct

from detectors.event import ACTIVITY, Event
from streams.config import Config, load_config
from streams.formats.log import Log, open_log
from streams.formats.presets import as_toml
from streams.messages import Reject
from streams.profile.identifiers import Hasher, new_key
from streams.profile.rejects import RejectHasher

PREVIEW_RECORDS = 100_000
_SHOWN = 5
_ALWAYS_THERE = ("account", "time", "id", "kind", "domain")
_OPTIONAL = tuple(key for key in Event.__struct_fields__ if key not in _ALWAYS_THERE)

# What each detector can use beside the times of posts and edits, and whether it must have one of them.
_USES: dict[str, tuple[tuple[str, ...], bool]] = {
    "sockpuppet": (("text", "item", "section", "name", "identifiers"), False),
    "ban_evasion": (("text", "item", "section", "name", "identifiers"), False),
    "shared_account": (("text", "item", "section"), False),
    "suspicious_newcomer": (("section", "size_delta", "registered_at", "item"), False),
    "unnatural_persona": (("profile",), True),
    "lpa, doppelganger": (("text",), True),
    "variants": (("text", "tags", "rating", "item", "item_attributes"), True),
}


class Support(Struct, frozen=True):
    detector: str
    possible: bool
    uses: tuple[str, ...]  # keys that the events have
    lacks: tuple[str, ...]  # keys that would help
    remark: str


class Preview(Struct, frozen=True):
    notes: tuple[str, ...]  # the format and mapping chosen for each file
    events: int
    accounts: int
    domains: int
    span: tuple[float, float] | None  # the first and the last time
    kinds: dict[str, int]
    keys: dict[str, int]  # how many events have each optional key
    first_events: tuple[Event, ...]
    rejected: int
    first_rejects: tuple[Reject, ...]
    detectors: tuple[Support, ...]
    error: str | None  # what would make a replay fail
    presets: tuple[str, ...] = ()  # all that was chosen and guessed for each table, as a config's TOML


class Redaction:
    """Hashes the identifiers in what is shown. Without `identifiers.key`, the key is drawn and forgotten."""

    def __init__(self, config: Config) -> None:
        hasher = Hasher(config.identifiers.key or new_key())
        self.event = hasher.event
        self.reject = RejectHasher(lambda: hasher, config.input)


def check(
    files: Path | str | Iterable[Path | str],
    *,
    config: Config | Path | str | None = None,
    limit: int | None = PREVIEW_RECORDS,
) -> Preview:
    """Read up to `limit` records of each file just as `replay` would, and change nothing."""
    config = config if isinstance(config, Config) else load_config(config)
    with open_log([files] if isinstance(files, Path | str) else files, config.input, limit=limit) as log:
        return _preview(log, config)


def _preview(log: Log, config: Config) -> Preview:
    kinds: Counter[str] = Counter()
    keys: Counter[str] = Counter()
    activity: Counter[tuple[str, str]] = Counter()
    span = None
    for event in log.events():
        kinds[event.kind] += 1
        keys.update(key for key in _OPTIONAL if getattr(event, key) not in (None, "", ()))
        activity[event.domain, event.account] += event.kind in ACTIVITY
        span = (span[0] if span else event.time, event.time)
    active = Counter(domain for (domain, _), events in activity.items() if events >= config.link.min_events)
    redaction = Redaction(config)
    names = ("guessed", *(f"guessed-{number}" for number in range(2, len(log.presets) + 1)))
    return Preview(
        notes=tuple(log.notes),
        events=log.count,
        accounts=len(activity),
        domains=len({domain for domain, _ in activity}),
        span=span,
        kinds=dict(kinds.most_common()),
        keys={key: keys[key] for key in _OPTIONAL if keys[key]},
        first_events=tuple(map(redaction.event, islice(log.events(), _SHOWN))),
        rejected=log.rejected,
        first_rejects=tuple(map(redaction.reject, islice(log.rejects(), _SHOWN))),
        detectors=tuple(_support(kinds, keys, max(active.values(), default=0), config)),
        error=str(log.error) if log.error else None,
        presets=tuple(map(as_toml, names, log.presets)),
    )


def _support(kinds: Counter[str], keys: Counter[str], active: int, config: Config) -> Iterator[Support]:
    link = config.link
    for detector, (wanted, needs_one) in _USES.items():
        uses = tuple(key for key in wanted if keys[key])
        is_link = detector in ("sockpuppet", "ban_evasion")
        possible, remark = False, ""
        if "profile" not in wanted and not any(kinds[kind] for kind in ACTIVITY):
            remark = "needs posts or edits"
        elif needs_one and not uses:
            remark = f"needs {' or '.join(wanted)}"
        elif detector == "ban_evasion" and not kinds["ban"]:
            remark = "needs ban events"
        else:
            possible = True
            if is_link and active < link.min_accounts:
                sized = f" with {link.min_events} posts or edits" if link.min_events else ""
                remark = f"once a domain has {link.min_accounts} accounts{sized}; the best here has {active}"
            elif is_link and "text" not in uses:
                remark = "much weaker without text"
            elif detector == "suspicious_newcomer" and not config.newcomer.model:
                remark = "with a model from `sockwatch train newcomer`"
        yield Support(detector, possible, uses, tuple(key for key in wanted if key not in uses), remark)
