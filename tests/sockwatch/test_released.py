"""A program or a script written for the last release still runs."""

import json
from pathlib import Path

from tests.sockwatch import surface

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
# Only Sockwatch makes these, from internal types. Their members are held, but not their constructors.
HANDED_OUT = ("DomainView", "Snapshot")


def accepts(now, then):
    """Whether every call that fitted the parameters `then` fits those `now`."""
    if now is None or then is None:
        return now == then

    def by_position(parameters):
        return [p.rstrip("=") for p in parameters if not p.startswith("*")]

    def required(parameters):
        return {p.lstrip("*") for p in parameters if not p.endswith("=") and not p.startswith(("**", "..."))}

    return (
        by_position(now)[: len(by_position(then))] == by_position(then)
        and {p.strip("*=") for p in then} <= {p.strip("*=") for p in now}
        and required(now) <= required(then)
    )


def test_the_comparison_tells_a_break_from_an_addition():
    then = ["a", "b=", "*c="]
    assert accepts(["a=", "b=", "d=", "*c=", "*e="], then)
    for broken in (
        ["a", "d=", "b=", "*c="],
        ["a", "b="],
        ["a", "b", "*c="],
        [*then, "*d"],
        ["a", "*b=", "*c="],
    ):
        assert not accepts(broken, then)


def test_every_name_takes_the_calls_that_it_took():
    now = surface.names()
    broken = {
        name: (then, now.get(name, "gone"))
        for name, then in RELEASED["names"].items()
        if name not in now or not (name in HANDED_OUT or accepts(now[name], then))
    }
    assert broken == {}


def test_every_setting_is_still_known():
    assert set(RELEASED["settings"]) - set(surface.settings()) == set()


def test_every_command_takes_the_flags_and_choices_that_it_took():
    now, broken = surface.commands(), []
    for command, then in RELEASED["commands"].items():
        for word in then | now[command]:
            before, after = set(then.get(word, ())), set(now[command].get(word, ()))
            lost = word in then and (
                word not in now[command] or before - after - {"!"} or "=" in after - before
            )
            if lost or "!" in after - before:
                broken.append(f"{command} {word}")
    assert broken == []
