"""The inputs of the link model: one number each for a pair of accounts, and 0 where it has nothing to say.

Most are log likelihood ratios by a simple argument, or standard scores. The fit decides what each is worth,
within the direction and the bound declared here.
"""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace


class Feature(Struct, frozen=True):
    name: str
    signal: str  # the evidence that its log odds are shown under; "text" is shared by words and style
    knots: tuple[float, ...]  # the model is linear between them and flat beyond; 0 is one
    direction: Literal[-1, 0, 1] = 1  # whether more can only lower the odds, do either, or only raise them
    most: float = 30.0  # log odds between its lowest and its highest


FEATURES: list[Feature] = []


def _add(name: str, signal: str, *knots: float, direction: Literal[-1, 0, 1] = 1, most: float = 30.0) -> int:
    FEATURES.append(Feature(name, signal, knots, direction, most))
    return len(FEATURES) - 1


# Standard scores against strangers. The sum rewards agreement, and words alone survive a disguise.
WORDS = _add("words", "words", -1, 0, 2, 3, 4, 5, 7, 12)
STYLE = _add("style", "style", 0, 2, 3, 4, 6, 10, most=7)
TEXT = _add("text", "text", 0, 3, 5, 7, 9, 12, 18)
LONG_WORDS = _add("long_words", "words", 0, 1.5, 3, 5, 8)  # times how much the shorter account wrote
LONG_TEXT = _add("long_text", "text", 0, 3, 6, 10)
FULL_TEXT = _add("full_text", "text", 0, 6, 10, 14, 20)  # from about ten posts each
# The more two accounts wrote, the more a poor score counts against them.
TEXT_SIZE = _add("text_size", "text", 0, 0.3, 0.7, 1.4, 2.1, 3, 4.5, direction=-1)
# Words far more alike than so little text could show: a formula that both filled in.
FORMULA = _add("formula", "words", 0, 2.5, 4, 6, 12, 30, direction=-1)
HOURS = _add("hours", "hours", -6, -2, 0, 1.5, 3, 6, most=5.5)
ITEMS = _add("items", "items", 0, 1, 3, 6, 8, 11, most=8)
MORE_ITEMS = _add("more_items", "items", 0, 1, 2, 4, most=3)
OTHER_ITEMS = _add("other_items", "items", 0, 0.5, 2, direction=-1)
SECTIONS = _add("sections", "sections", -4, -1, 0, 1, 4, most=2.5)
TAGS = _add("tags", "tags", -2, 0, 2, 4, 7, most=5)
LINKS = _add("links", "links", 0, 3, 8, most=3)
EDITS = _add("repeated_edit", "repeated_edit", 0, 1, 3, most=3)
PASSAGES = _add("repeated_text", "repeated_text", 0, 0.5, 1, most=1.5)
TERMS = _add("signature_terms", "signature", 0, 1, 3, most=1.5)
NAME_RARITY = _add("name_rarity", "name", 0, 1, 3, 7, most=4)
NAME_OVERLAP = _add("name_overlap", "name", 0, 0.2, 0.5, 1, most=4)
IDENTIFIERS = _add("identifiers", "identifiers", 0, 5, 7, 9, 11, 14, most=15)
MORE_IDENTIFIERS = _add("more_identifiers", "identifiers", 0, 6, 12, most=5)
OTHER_IDENTIFIERS = _add("other_identifiers", "identifiers", 0, 1, 2, direction=-1, most=1.5)
# Gaps are logs of how many accounts would have arrived in that time.
GAP = _add("gap", "timing", 0, 1, 2.5, 4, 6, 8, 11, direction=-1)
START_GAP = _add("start_gap", "timing", 0, 1, 2.5, 5, 9, direction=-1)
IDLE = _add("idle", "timing", 0, 2, 5, 9, direction=-1)
SUCCESSION = _add("succession", "timing", 0, 1, direction=0)  # the older stopped before the newer began
OVERLAP = _add("overlap", "timing", 0, 1, 3, 7, direction=0, most=3)  # the start gap, if it had not
EVADED = _add("evaded", "ban", 0, 1)  # the older was under a ban when the newer began
BAN_GAP = _add("ban_gap", "ban", 0, 1, 2.5, 4, 6, 10, direction=-1)
BANNED_SINCE = _add("banned_since", "ban", 0, 1)
EVADED_TEXT = _add("evaded_text", "ban", 0, 5, 9, 14, most=3)
# How little an account has written, if there is no ban to explain it.
BRIEF = _add("brief", "base_rate", 0, 1, 2, 2.5, direction=-1)
CASE_SIZE = _add("case_size", "case", 0, 0.7, 2, most=3)
NEWER_SIZE = _add("newer_size", "base_rate", 0, 0.7, 1.4, 2.4, 3, 4, direction=0, most=2.5)
OLDER_SIZE = _add("older_size", "base_rate", 0, 0.7, 1.4, 2.4, 3.5, 5, direction=0, most=2.5)
POPULATION = _add("population", "base_rate", 0, 1, 2.5, 4, 7, direction=0, most=2.5)
WATCHED = _add("watched", "base_rate", 0, 3, 6, 10, direction=-1)
UNNAMED = _add("unnamed", "base_rate", 0, 1, 2, direction=-1)
UNWRITTEN = _add("unwritten", "base_rate", 0, 1, direction=0)  # their text was not compared
OLDER_TEXT = _add("older_text", "base_rate", 0, 0.7, 1.5, 2.5, 3.5, 5)
# These mean something else where no text was compared, so there each has a term of its own in its place.
DOUBLED = (
    *(ITEMS, MORE_ITEMS, OTHER_ITEMS, SECTIONS, TAGS, GAP, START_GAP, IDLE, SUCCESSION, OVERLAP),
    *(EVADED, BAN_GAP, BANNED_SINCE, NEWER_SIZE, OLDER_SIZE, POPULATION),
)
TEXTLESS = len(FEATURES)
FEATURES += [replace(FEATURES[place], name=f"textless_{FEATURES[place].name}") for place in DOUBLED]

# The screen sees only the above. What follows needs the two snapshots, or the other candidates.
SCREENED = len(FEATURES)
SIGNATURE = _add("signature", "signature", -0.3, 0, 0.3, most=1.5)
EARLY_ACTIVITY = _add("early_activity", "early_activity", -1, 0, 1.5, most=1.5)
# Planted accounts never meet, and real socks do, so the fit may hold little against those that have.
REPLIES = _add("replies", "replies", 0, 1, direction=-1, most=0.7)
# The share of the newer's posts made in the older's conversations, where people echo each other's words.
CONVERSATION = _add("conversation", "replies", 0, 0.3, 1, direction=-1, most=0.5)
ECHOED_WORDS = _add("echoed_words", "words", 0, 2, 8, direction=-1, most=1.5)
# Words say less between accounts that work on the same items at the same time.
SUBJECT_WORDS = _add("subject_words", "words", 0, 2, 5, 10, direction=-1)
RIVALS = _add("rivals", "rivals", 0, 0.1, 0.7, 2, 6, direction=-1)
TEXT_RIVALS = _add("text_rivals", "rivals", -3, 0, 1.5, 3, 6, direction=-1)
CLEAR_TEXT = _add("clear_text", "text", 0, 2, 4, 6, 9, 13)  # the sum, as far as rivals and size let it count
RATIO = _add("ratio", "rivals", 0, 1, 1.3, 1.6, 2.2, 3.5, most=3.5)
LEAD = _add("lead", "rivals", -3, 0, 1.5, 3, 6, most=5)
LOOK_ALIKES = _add("look_alikes", "rivals", -2, 0, 2, 5, direction=-1)
CASE_TEXT = _add("case_text", "case", 0, 3, 6, 10, most=5)
CASE_KEYS = _add("case_keys", "case", 0, 2, 6, 12, most=10)
# The domain's own rate of clear matches of this sort, and of the other sort.
BASE_RATE = _add("base_rate", "base_rate", -2, 0, 2, most=4)
OTHER_RATE = _add("other_rate", "base_rate", -2, 0, 2, most=1.5)

WIDTH = len(FEATURES)
