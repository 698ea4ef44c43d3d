"""What a perfect detector would find."""

from collections.abc import Iterable, Sequence

from detectors.evaluation.census import Who


class Answers:
    """Each group is one person's accounts, the original first. Any other account is a person of its own.

    `shared` is None when nobody knows which accounts are shared.
    """

    def __init__(self, groups: Iterable[Sequence[Who]], shared: Iterable[Who] | None) -> None:
        self.groups = [list(group) for group in groups]
        self.shared = None if shared is None else frozenset(shared)
        self._original = {who: group[0] for group in self.groups for who in group}
        self.sought = [who for group in self.groups for who in group[1:]]

    def same_person(self, a: Who, b: Who) -> bool:
        return self._original.get(a, a) == self._original.get(b, b)
