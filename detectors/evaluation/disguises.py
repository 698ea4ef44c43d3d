"""Ways in which a person who hides might change their writing. The word lists are English."""

import re
from collections.abc import Callable, Mapping
from random import Random
from typing import Self

from msgspec import Struct

from detectors.event import HOUR
from detectors.text.prose import prose

Rewrite = Callable[[str, Random], str]

_LINK = re.compile(r"((?:https?://|www\.)\S+)")
_WORD = re.compile(r"[^\W\d_]+(?:['’][^\W\d_]+)?")
_SENTENCE_END = re.compile(r"(?<=[.!?])\s+|(?<=[。！？])\s*(?=\S)")
_MARKS = re.compile(r"[.,;:!?…。、，！？]+")
_MISSPELT = 0.1  # of longer words
_MANNERED = 0.6  # of posts


def _pairs(text: str) -> dict[str, str]:
    return {old: new.replace("_", " ") for old, _, new in (pair.partition("=") for pair in text.split())}


_TEXTING = _pairs(
    "you=u your=ur you're=ur are=r because=cuz please=pls thanks=thx people=ppl though=tho about=abt "
    "something=smth really=rly probably=prob and=& with=w/ okay=k what=wat know=kno"
)
_FORMAL = _pairs(
    "don't=do_not dont=do_not doesn't=does_not didn't=did_not can't=cannot cant=cannot won't=will_not "
    "isn't=is_not it's=it_is that's=that_is i'm=I_am im=I_am i've=I_have i'll=I_will i'd=I_would "
    "you're=you_are u=you yeah=yes yep=yes nope=no gonna=going_to wanna=want_to kinda=somewhat "
    "btw=incidentally thanks=thank_you thx=thank_you hi=hello hey=hello ok=very_well lol= hehe= haha="
)
_SYNONYMS = _pairs(
    "but=though though=but maybe=perhaps perhaps=maybe really=truly very=really just=simply also=too "
    "think=reckon guess=suppose believe=think because=since since=because big=large small=little "
    "problem=issue issue=problem thing=bit stuff=things good=decent great=brilliant use=employ try=attempt "
    "probably=likely actually=in_fact anyway=regardless however=still pretty=fairly quite=rather"
)
_CYRILLIC = str.maketrans("aceopxy", "асеорху")
_OPENINGS = ("Right, ", "Honestly, ", "Okay so ", "Friends, ", "Look - ", "Yo ", "Mmm. ")
_CLOSINGS = (" ~", " xx", "\n\nRegards", " innit", " ^_^", " !!", "\n-- me")


def _swapping(words: Mapping[str, str]) -> Rewrite:
    def swap(found: re.Match[str]) -> str:
        new = words.get(found[0].lower().replace("’", "'"), found[0])
        return new[:1].upper() + new[1:] if found[0][0].isupper() else new

    return lambda text, _: _WORD.sub(swap, text)


def _misspelt(text: str, random: Random) -> str:
    def slip(found: re.Match[str]) -> str:
        word = found[0]
        if len(word) < 4 or random.random() >= _MISSPELT:
            return word
        at = random.randrange(1, len(word) - 1)
        one, two = word[at], word[at + 1]
        return word[:at] + random.choice((two + one, two, one + one + two)) + word[at + 2 :]

    return _WORD.sub(slip, text)


def _look_alike(text: str, random: Random) -> str:
    return _WORD.sub(lambda word: word[0].translate(_CYRILLIC) if random.random() < 0.3 else word[0], text)


REWRITES: dict[str, Rewrite] = {
    "texting": _swapping(_TEXTING),
    "formal": _swapping(_FORMAL),
    "synonyms": _swapping(_SYNONYMS),
    "misspelt": _misspelt,
    "look_alike_letters": _look_alike,
    "unpunctuated": lambda text, _: re.sub(" +", " ", _MARKS.sub(" ", text)).casefold(),
    "trailing_off": lambda text, _: _MARKS.sub(lambda marks: " ?" if "?" in marks[0] else "..", text),
    "sentence_a_line": lambda text, _: _SENTENCE_END.sub("\n", text),
    "title_case": lambda text, _: _WORD.sub(lambda word: word[0].capitalize(), text),
}


class Disguise(Struct, frozen=True):
    """What one person does under every later account.

    >>> Disguise(("formal", "sentence_a_line")).rewrite("Yeah. I don't mind", Random(0))
    'Yes.\\nI do not mind'
    """

    rewrites: tuple[str, ...] = ()
    opening: str = ""
    closing: str = ""
    shift: float = 0.0  # seconds by which their day is later

    @classmethod
    def draw(cls, random: Random) -> Self:
        """One to three rewrites. A third adopt a greeting, a third a sign-off, and half keep other hours."""
        return cls(
            tuple(random.sample(sorted(REWRITES), random.randint(1, 3))),
            random.choice(_OPENINGS) if random.random() < 1 / 3 else "",
            random.choice(_CLOSINGS) if random.random() < 1 / 3 else "",
            random.randint(3, 21) * HOUR if random.random() < 0.5 else 0.0,
        )

    def rewrite(self, text: str, random: Random) -> str:
        """The writer's own prose, disguised. Links stay as they were."""
        parts = _LINK.split(prose(text))
        if not any(parts):
            return text
        for name in self.rewrites:
            parts[::2] = [REWRITES[name](part, random) for part in parts[::2]]
        opening, closing = (added * (random.random() < _MANNERED) for added in (self.opening, self.closing))
        return opening + "".join(parts).strip() + closing
