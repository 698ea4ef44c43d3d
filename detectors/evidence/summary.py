"""The two or three sentences that lead an alert: the claim, what speaks for it, and what against."""

import re
from collections.abc import Iterable, Sequence

from detectors.alert import LINK_KINDS, Evidence
from detectors.event import AlertKind

# Log odds too slight to mention.
SLIGHT = 0.5
_NAMED = 3
# What a signal of a link says with a positive weight, and with a negative one.
_SIGNALS = {
    "words": ("their choice of words", "their choice of words"),
    "style": ("the way they type", "the way they type"),
    "hours": ("the hours they keep", "the hours they keep"),
    "items": ("the threads or pages they share", "the threads or pages they visit"),
    "sections": ("the sections they share", "the sections they visit"),
    "replies": ("their replies to each other", "their replies to each other"),
    "early_activity": ("how they behaved as newcomers", "how they behaved as newcomers"),
    "ratings": ("the ratings they give", "the ratings they give"),
    "crowd": ("how their ratings depart from the crowd's", "how their ratings depart from the crowd's"),
    "attributes": ("the kinds of item they choose", "the kinds of item they choose"),
    "tags": ("the tags they share", "their tags"),
    "links": ("links to the same places", "the links they post"),
    "repeated_text": ("text that both posted", "the little text they have in common"),
    "repeated_edit": ("the same edit made by both", "the edits they make"),
    "name": ("their similar names", "their names"),
    "identifiers": ("the identifiers they share", "their identifiers"),
    "signature": ("the terms they over-use", "the terms they over-use"),
    "timing": ("when the newer appeared", "when the newer appeared"),
    "ban": ("the older account's ban", "the older account's record of bans"),
    "rivals": ("the lack of any other match as close", "how well other accounts match"),
    "case": ("the other accounts in the case", "the other accounts in the case"),
    "verdicts": ("reviewers' earlier verdicts", "reviewers' earlier verdicts"),
    # In alerts stored by version 0.1.
    "phrases": ("their choice of words", "their choice of words"),
    "punctuation": ("the way they type", "the way they type"),
    "layout": ("the way they type", "the way they type"),
    "references": ("the links and names they mention", "the links and names they mention"),
    "spelling": ("the way they type", "the way they type"),
}
# These say how rare links are, and nothing about the pair.
PRIORS = frozenset({"base_rate", "look_alikes"})
_ONE_ACCOUNT: dict[AlertKind, str] = {
    "shared_account": "written by more than one person",
    "suspicious_newcomer": "a newcomer of the kind that gets banned",
    "unnatural_persona": "an invented persona",
}
_FIRST_HABIT = re.compile(r"(Both .+?): the newer in |(Only the \w+ tends to .+?): in ")


def summarise(
    kind: AlertKind, accounts: Sequence[str], probability: float | None, evidence: Iterable[Evidence]
) -> str:
    """Only a positive weight is said to speak for the claim, and only a negative one against it.

    >>> reasons = [Evidence("name", 6.0, "…"), Evidence("hours", -1.0, "…"), Evidence("base_rate", -4.0, "…")]
    >>> print(summarise("sockpuppet", ["ann2", "ann"], 0.73, reasons).replace(". ", ".\\n"))
    ann2 and ann are probably one person (73%).
    For it: their similar names.
    Against it: the hours they keep.
    """
    return f"{_claim(kind, accounts, probability)} {grounds(kind, evidence)}".rstrip()


def grounds(kind: AlertKind, evidence: Iterable[Evidence]) -> str:
    """The summary's sentences after its claim."""
    reasons = sorted((r for r in evidence if r.signal not in PRIORS), key=lambda reason: -reason.weight)
    if kind not in LINK_KINDS:
        # These signals' own sentences are short, and say more than their names would.
        support = [r.summary.rstrip(".") for r in reasons if r.weight >= SLIGHT][:1]
        doubt = [r.summary.rstrip(".") for r in reasons[::-1] if r.weight <= -SLIGHT][:1]
        return " ".join([*(f"{s}." for s in support), *(f"Against it: {_lower(d)}." for d in doubt)])
    support = _named(r for r in reasons if r.weight >= SLIGHT)
    doubt = _named(r for r in reasons[::-1] if r.weight <= -SLIGHT)
    if contrary := next((r for r in reasons if r.signal == "contrary"), None):
        doubt = [*doubt[: _NAMED - 1], _first_habit(contrary) or "some habits differ"]
    speaks = f"For it: {'; '.join(support)}." if support else "Little speaks for it."
    return f"{speaks} Against it: {'; '.join(doubt)}." if doubt else speaks


def abridged(evidence: Sequence[Evidence], most: int) -> list[Evidence]:
    """The weightiest reasons, the base rate, contrary habits, and the rest as one, so that it all adds up."""
    optional = [reason for reason in evidence if reason.signal not in ("base_rate", "contrary")]
    weighty = sorted(optional, key=lambda reason: -abs(reason.weight))[:most]
    rest = [reason for reason in optional if reason not in weighty]
    if len(rest) < 2:
        return list(evidence)
    others = Evidence("the rest", sum(r.weight for r in rest), ", ".join(r.signal for r in rest))
    return [*(reason for reason in evidence if reason not in rest), others]


def percent(probability: float) -> str:
    """Never 0% or 100%, which no evidence can give.

    >>> percent(0.004), percent(0.5), percent(0.997)
    ('under 1%', '50%', 'over 99%')
    """
    return "under 1%" if probability < 0.01 else "over 99%" if probability > 0.99 else f"{probability:.0%}"


def _claim(kind: AlertKind, accounts: Sequence[str], probability: float | None) -> str:
    names = " and ".join(accounts)
    verb, what = ("are", "one person") if kind in LINK_KINDS else ("is", _ONE_ACCOUNT[kind])
    if probability is None:
        return f"No probability can be given that {names} {verb} {what}."
    stated = percent(probability)
    if probability < 0.1:
        return f"{names} {verb} unlikely to be {what} ({stated})."
    degree = "very probably" if probability >= 0.9 else "probably" if probability >= 0.6 else "possibly"
    if kind == "ban_evasion" and len(accounts) == 2:
        return f"{names} are {degree} one person, evading a ban ({stated})."
    return f"{names} {verb} {degree} {what} ({stated})."


def _named(reasons: Iterable[Evidence]) -> list[str]:
    """The first few, each subject once."""
    named: dict[str, str] = {}
    for reason in reasons:
        unknown = f"the “{reason.signal.replace('_', ' ')}” signal"
        subject = _SIGNALS.get(reason.signal, (unknown, unknown))[reason.weight < 0]
        habit = _first_habit(reason) if reason.weight > 0 else ""
        named.setdefault(subject, f"{subject} ({habit})" if habit else subject)
    return list(named.values())[:_NAMED]


def _first_habit(reason: Evidence) -> str:
    found = _FIRST_HABIT.match(reason.summary)
    return _lower(found[1] or found[2]) if found else ""


def _lower(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]
