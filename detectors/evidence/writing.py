"""The habits in each of one writer's posts."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import chain
from typing import NamedTuple

from detectors.event import Post
from detectors.evidence import catalogue
from detectors.evidence.catalogue import PHRASE, Key
from detectors.evidence.excerpts import excerpt
from detectors.evidence.own_text import own_text
from detectors.evidence.words import phrases


class Example(NamedTuple):
    typed: str = ""
    excerpt: str = ""
    later_line: str = ""  # the line that holds it, unless that is the post's first


class Writing:
    """`typing` and `phrases` count the posts that show each. The `copied` lines are not read."""

    def __init__(self, posts: Sequence[Post], copied: Collection[str] = ()) -> None:
        self.posts, self.size = posts, len(posts)
        self._texts = [own_text(post.text, copied) for post in posts]
        self._typing = list(map(catalogue.typing_habits, self._texts))
        self._phrases = list(map(phrases, self._texts))
        self.typing, self.phrases = Counter(chain(*self._typing)), Counter(chain(*self._phrases))

    def showing(self, key: Key) -> list[int]:
        """The places of the posts that show the habit."""
        name, value = key
        if name == PHRASE:
            return [at for at, found in enumerate(self._phrases) if value in found]
        return [at for at, found in enumerate(self._typing) if key in found]

    def threads(self, key: Key) -> set[str | int]:
        """The items where the habit shows. A post without one stands for itself."""
        return {self.posts[at].item or id(self.posts[at]) for at in self.showing(key)}

    def example(self, key: Key) -> Example:
        """The habit's latest use."""
        for at in self.showing(key)[::-1]:
            for start, end in catalogue.spans(key, text := self._texts[at]):
                _, broken, before = text[:start].rpartition("\n")
                line = before + text[start:].partition("\n")[0] if broken else ""
                return Example(text[start:end], excerpt(text, start, end), line.strip())
        return Example()

    def hides(self, key: Key) -> bool:
        """Whether a reader would find the habit in more posts than were counted, as in a link or a paste."""
        showing = self.showing(key)
        if key[0] == "repeated":
            # Or in a longer run of the same marks.
            return sum(key[1] in post.text for post in self.posts) > len(showing)
        return any(
            at not in showing and text != post.text and any(catalogue.spans(key, post.text))
            for at, (post, text) in enumerate(zip(self.posts, self._texts, strict=True))
        )
