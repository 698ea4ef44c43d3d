"""The habits of typing that evidence can name, each with the pattern that finds it in a post."""

from collections.abc import Iterator
from unicodedata import normalize

import regex

from detectors.evidence.words import WORD, phrase_spans, runs

# A kind of habit and its value, such as ("ending", "...") or ("two_spaces", "").
Key = tuple[str, str]
PHRASE = "phrase"


class Kind:
    """`label` follows "Both". If it has a `{}`, each text that the pattern matches is a habit of its own.

    Kinds of one `family` are ways of saying much the same, so only one of them is told. A family is a
    name in capitals, or the word or mark that the habit is about. A pattern is tried only on posts
    that hold `needs`, which saves most of the time.
    """

    def __init__(self, label: str, pattern: str, family: str = "", needs: str = "") -> None:
        self.label, self.family, self.needs = label, family, needs
        self.pattern = regex.compile(pattern, regex.V1)
        self.valued = "{}" in label


_NO_APOSTROPHE = (
    r"\b(?:(?:[Dd]o|[Dd]oes|[Dd]id|[Ii]s|[Ww]as|[Aa]re|[Hh]ave|[Hh]as|[CcWw]ould|[Ss]hould|[Cc]a|[Ww]o)nt"
    r"|[Ii]ve|[Tt]hats|[Ww]hats|[Tt]heres|[Yy]oure|[Tt]heyre"
    r"|[Ii]m(?= (?:not|just|sure|an?|so|still|new|[a-z]{2,}ing)\b))\b"
)
_EMOTICON = (
    r"(?<![^\s.!?\p{Ll}])(?:[:;=][-o^']?(?:[()]++|[DPpOoS/\\|\]])|\^[_.-]*\^;?|[-oO>T]_+[-oO<T])(?![^\s.,!?])"
    r"|(?<!\S)(?:[xX]D+|<3)(?!\w)"
)
_MARKS = r"[.!?…。！？、,~～〜♪؟،।]"
_PARTICLES = (
    r"(?:(?:です|ます|でした|ました|ません|でしょう)(?:よね|かね|けど|[ねよかが])?|だよね|だよ|だね|かな|よね)[ーぇぁ]*+"
    r"|[吧呢啊啦呀哦嘛吗嗎喔]|(?:นะ)?(?:ครับ|ค่ะ|คะ|จ้า|จ้ะ)"
)

KINDS = {
    # Spacing
    "two_spaces": Kind("put two spaces after a full stop", r"\.(?<=[^.\s]\.)  (?=\S)", needs=".  "),
    "tight_comma": Kind("put no space after a comma", r",(?<=\p{L}\p{Ll},)(?=\p{L}\p{Ll})", needs=","),
    "tight_stop": Kind("put no space after a full stop", r"\.(?<=\p{Ll}{2}\.)(?=\p{Lu}[\p{Ll} '])"),
    "loose_question": Kind("put a space before “?”", r" \?(?<=\w \?)", "LOOSE", " ?"),
    "loose_exclamation": Kind("put a space before “!”", r" !(?<=\w !)(?!=)", "LOOSE", " !"),
    "loose_colon": Kind("put a space before a colon", r" :(?<=\w :)(?!\S)", "LOOSE", " :"),
    "loose_comma": Kind("put a space before a comma", r" ,(?<=\w ,)", "LOOSE", " ,"),
    "loose_stop": Kind("put a space before a full stop", r" \.(?<=\w \.)(?!\S)", "LOOSE", " ."),
    "loose_bracket": Kind("put a space after an opening bracket", r"\( (?=\w)", "BRACKETS", "( "),
    # Case
    "small_i": Kind("write “i” in lower case", r"i(?<!\Si)(?= \p{Ll}|['’](?:m|ve|d|ll)\b)", "i"),
    "small_start": Kind("start posts in lower case", r"\A\p{Ll}+", "CASE"),
    "small_sentence": Kind(
        "start sentences in lower case", r"[.?!](?<=\p{Ll}{3}.)(?<!etc.) +\p{Ll}+", "CASE"
    ),
    "capitals": Kind("write three or more words running in capitals", r"\b\p{Lu}{2,}+(?: \p{Lu}{2,}+){2,}\b"),
    # Spelling
    "no_apostrophe": Kind("write “{}” with no apostrophe", _NO_APOSTROPHE, "APOSTROPHES"),
    "odd_apostrophe": Kind("type “{}” for an apostrophe", r"[`´’](?<=\p{L}.)(?=\p{Ll})", "APOSTROPHES"),
    # Punctuation
    "repeated": Kind("punctuate with “{}”", r"[.。、・,،]{2,}+|[!?！？؟]{2,}+|…++"),
    "dash": Kind("use “{}” as a dash", r"[-–—](?<=\w .)-?(?= \w)|--(?<=\w--)(?=\w)|—(?<=\w—)(?=\w)"),
    "exclamation": Kind("use exclamation marks", r"[!！](?<=\w.)(?!=)", "!"),
    "semicolon": Kind("use semicolons", r";(?<=\p{L};)(?= \p{L})", needs="; "),
    "ampersand": Kind("write “&” between words", r"&(?<=\p{L} &)(?= \p{L})", needs=" & "),
    "brackets": Kind("put asides in brackets", r"\((?<!\S\()\p{L}[^()\n ]* [^()\n]+\)", "BRACKETS", "("),
    "asterisks": Kind("put words between asterisks", r"\*(?<!\S\*)\p{L}[^*\n]{0,40}(?<!\s)\*", needs="*"),
    "single_quotes": Kind("put words in single quotes", r"'(?<!\S')\w[^'\n]{0,40}(?<!\s)'(?!\w)", needs="'"),
    "emoticon": Kind("use the emoticon “{}”", _EMOTICON),
    # Layout
    "opening": Kind("open posts with “{}”", rf"\A{WORD}", "OPENING"),
    "ending": Kind("end posts with “{}”", rf"(?r)(?<!{_MARKS})(?![?？؟]\Z){_MARKS}{{1,12}}\Z", "ENDING"),
    "no_ending": Kind("end posts with no punctuation", r"(?r)(?<![:;=]-?)[\p{L}\p{M}]\Z", "ENDING"),
    "last_line": Kind(
        "sign off with “{}”", r"(?r)(?<=\n *)(?=.*\p{L})[^\s\x00]{1,20}(?: [^\s\x00]{1,20}){0,2}\Z", "ENDING"
    ),
    "blank_line": Kind("leave a blank line between paragraphs", r"\n *\n(?=\S)", needs="\n"),
    "wrapped": Kind("break lines in mid-sentence", r"\n(?<=\p{Ll} ?\n)(?=\p{Ll})", needs="\n"),
    "numbered": Kind("number their points", r"\n2[.)](?= )", needs="\n2"),
    "bullets": Kind("start lines with “{}”", r"[-*•](?<=\n.)(?= \w)", needs="\n"),
}
# These cannot occur in plain ASCII.
_BEYOND_ASCII = {
    "emoji": Kind("use “{}”", r"(?=[\p{Extended_Pictographic}\p{Regional_Indicator}♪☆])\X"),
    "loose_mark": Kind("put a space before “{}”", r"[؟،؛।](?<=\w .)", "LOOSE"),
    "mark": Kind("use the mark “{}”", r"[¿¡«»„‚「『～〜，．]"),
    "laughter": Kind(
        "mark laughter with “{}”",
        r"[(（]笑[)）]|(?<![\p{Han}(（])笑+(?!\w)|(?<=\p{Hiragana})[wｗ]++(?!\w)|[ㅋㅎ]{2,}+",
    ),
    "particle": Kind("end sentences with “{}”", rf"(?:{_PARTICLES})(?![\w、，])"),
}
_ASCII = list(KINDS.items())
KINDS |= _BEYOND_ASCII
FAMILIES = {kind.family or name.upper() for name, kind in KINDS.items() if kind.family not in ("i", "!")}


def typing_habits(text: str) -> set[Key]:
    """The habits that one post's own text shows.

    >>> sorted(typing_habits("Hey, i dont know..."))  # doctest: +NORMALIZE_WHITESPACE
    [('ending', '...'), ('no_apostrophe', 'dont'), ('opening', 'Hey'), ('repeated', '...'), ('small_i', '')]
    """
    found: set[Key] = set()
    for name, kind in _ASCII if text.isascii() else KINDS.items():
        if kind.needs not in text:
            continue
        if kind.valued:
            found.update((name, value) for value in kind.pattern.findall(text))
        elif kind.pattern.search(text):
            found.add((name, ""))
    return found


def label(key: Key, *typed: str) -> str:
    """The habit as a verb phrase. A word is spelled as it was `typed`, with the fewest capitals.

    >>> label((PHRASE, "i think"), "I Think", "I think")
    'write “I think”'
    """
    name, value = key
    if name != PHRASE:
        return KINDS[name].label.format(value)
    return f"write “{min(filter(None, typed), key=lambda text: sum(map(str.isupper, text)), default=value)}”"


def spans(key: Key, text: str) -> Iterator[tuple[int, int]]:
    """Where a post's own text shows the habit."""
    name, value = key
    if name == PHRASE:
        return phrase_spans(value, text)
    return (match.span() for match in KINDS[name].pattern.finditer(text) if value in ("", match[0]))


def subjects(key: Key) -> set[str]:
    """What a habit is about: its family, words and marks. Two that have a subject in common are one.

    >>> bool(subjects(("opening", "Hey")) & subjects((PHRASE, "hey all")))
    True
    """
    name, value = key
    words = {word for run in runs(value) for word in run}
    if name == PHRASE:
        return words
    first_mark = normalize("NFKC", value)[:1]
    return (words or set(first_mark)) | {KINDS[name].family or name.upper()}
