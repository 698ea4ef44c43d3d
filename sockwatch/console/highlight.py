"""Marks habits in posts, at the very places where the evidence counted them."""

from collections.abc import Sequence
from itertools import groupby

from msgspec import Struct

from detectors.evidence.habits import Habit


class Run(Struct, frozen=True, omit_defaults=True):
    """A stretch of a post. `habit` is the place, in the list of habits, of the one it shows."""

    text: str
    habit: int | None = None


def highlight(text: str, habits: Sequence[Habit]) -> list[Run]:
    """The text cut into runs. Where habits overlap, the shorter stretch wins, so that both can be seen."""
    marks: list[int | None] = [None] * len(text)
    spans = [(start, end, place) for place, habit in enumerate(habits) for start, end in habit.spans(text)]
    for start, end, place in sorted(spans, key=lambda span: (span[0] - span[1], -span[2])):
        marks[start:end] = [place] * (end - start)
    stretches = groupby(zip(text, marks, strict=True), lambda marked: marked[1])
    return [Run("".join(character for character, _ in stretch), mark) for mark, stretch in stretches]
