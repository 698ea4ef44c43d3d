"""Looking at the start of a stream without using it up."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import TypeVar

from streams.formats.errors import Damaged

T = TypeVar("T")


def peek(stream: Iterator[T], budget: int, cost: Callable[[T], int]) -> tuple[list[T], Iterator[T]]:
    """The first parts of a stream, until their costs reach the budget, and the whole stream again.

    Damage met on the way is raised where it stood, after the good parts.
    """
    head: list[T] = []
    damage: Damaged | None = None
    try:
        for part in stream:
            head.append(part)
            budget -= cost(part)
            if budget <= 0:
                break
    except Damaged as error:
        if not head:
            raise
        damage = error

    def rest() -> Iterator[Iterator[T]]:
        if damage:
            raise damage
        yield stream

    return head, chain(head, chain.from_iterable(rest()))


def peek_bytes(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    head, whole = peek(chunks, size, len)
    return b"".join(head)[:size], whole
