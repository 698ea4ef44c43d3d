"""A few small accounts whose alerts and leads are recorded by hand, so that every figure is known."""

from datetime import UTC, datetime

from detectors.alert import Evidence
from detectors.event import Event
from sockwatch.console.rendering import link
from streams.cases.entry import Finding
from streams.config import Config
from streams.embedded import Embedded

DOMAIN = "small"
EVIDENCE = (
    Evidence("base_rate", -4.0, "Few accounts are a second one"),
    Evidence("name", 7.0, "The names differ by a digit"),
    Evidence("hours", -1.0, "They keep different hours"),
    Evidence("contrary", 0.0, "Only the older tends to sign posts: in 3 of 3 posts, against none."),
)
# The older account and its ban; the newer; the day; the probability then, and now.
LINKS = [
    ("ann", "2003-01-05", "ann2", "2003-02-01", 0.99, 0.99),
    ("bob", None, "bob2", "2010-06-01", 0.97, 0.6),
    ("cy", None, "cy2", "2015-01-01", 0.96, 0.037),
    ("di", "2019-12-30", "di2", "2020-01-01", 0.91, 0.95),
    ("ed", None, "ed2", "2020-01-02", 0.7, 0.7),
    ("flo", "2020-01-01", "flo2", "2020-01-03", 0.4, 0.5),
    ("gus", None, "gus2", "2020-01-04", 0.6, 0.05),
]
ADDRESS = "198.51.100.7"
PAGES = [
    "/leads",
    "/?status=collapsed",
    "/group",
    link("/lead", domain=DOMAIN, a="flo2", b="flo"),
    link("/pair", domain=DOMAIN, a="signed-up", b="editor"),
    link("/pair", domain=DOMAIN, a="dots", b="dots2"),
    link("/account", domain=DOMAIN, id="signed-up"),
    link("/account", domain=DOMAIN, id="editor"),
]


def at(day):
    return datetime.fromisoformat(day).replace(hour=12, tzinfo=UTC).timestamp()


def build(directory):
    def event(account, day, **fields):
        return Event(account, at(day), domain=DOMAIN, **fields)

    events = [event(link[0], "2003-01-01", text=f"Hello from {link[0]}") for link in LINKS]
    events += [event(older, ban, kind="ban") for older, ban, *_ in LINKS if ban]
    events += [event(newer, day, kind="register") for _, _, newer, day, *_ in LINKS]
    events += [
        event(
            "editor", "2019-12-20", kind="edit", item="Tea", size_delta=-12, identifiers={"ip": (ADDRESS,)}
        ),
        event("editor", "2019-12-21", kind="edit", item="Jam", identifiers={"ip": ("203.0.113.9",)}),
        event("signed-up", "2020-01-04", kind="register", identifiers={"ip": (ADDRESS,), "device": ("d1",)}),
    ]
    for day, (one, other) in enumerate(zip(_DOTS, _DOTS2, strict=True), 10):
        events.append(event("dots", f"2019-11-{day}", text=one, item=f"t/{day}", id=f"p{day}"))
        events.append(event("dots2", f"2019-12-{day}", text=other, item=f"t/{2 * day - 10}", id=f"q{day}"))
    config = Config()
    with Embedded(directory, config) as runner:
        runner.feed(sorted(events, key=lambda event: event.time))
        runner.finish()
        book = runner.link.view(DOMAIN).casebook
        # Whatever the detectors made of so few accounts is not what these tests are about.
        for account in {event.account for event in events}:
            if book.cases.of(account) or book.cases.leads(account):
                book.erase(account)
        for older, ban, newer, day, then, now in LINKS:
            kind = "ban_evasion" if ban else "sockpuppet"
            book.record(Finding(kind, (newer, older), at(day), then, EVIDENCE, 2.0))
            book.update((newer, older), now, at("2020-01-04"))
        runner.commit()
    return directory


_DOTS = [
    f"{text}..."
    for text in ("Try the other port", "Mine boots fine", "Reseat it", "No idea", "Could be dust", "Ask them")
]
_DOTS2 = [
    f"Wow! {text}..."
    for text in ("That was quick", "Still broken", "It hums", "A new fan then", "So cheap", "Solved at last")
]
