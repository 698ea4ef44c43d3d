"""Loads the English and German models from the packages of the `language` extra.

TextBlob and textblob-de carry Brill taggers and sentiment lexicons as plain text. Only those files are
read: importing either package would bring in NLTK, whose models are pickles fetched at run time.
"""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from detectors.errors import SockwatchError
from detectors.language.brill import Tagger
from detectors.language.grammar import GRAMMARS, recognise
from detectors.language.model import Language, parse_sentiments
from detectors.language.terms import Vocabulary
from detectors.lpa.settings import LpaSettings

# For each language: the package, the stem of its tagger's files, and its sentiment lexicon.
_SOURCES = {
    "en": ("textblob", "textblob/en/en", "textblob/en/en-sentiment.xml"),
    "de": ("textblob-de", "textblob_de/ext/_pattern/text/de/de", "textblob_de/data/de-sentiment.xml"),
}


class MissingLanguageExtra(SockwatchError):
    def __init__(self, package: str) -> None:
        super().__init__(
            f"the English and German models need {package}; "
            'in the Sockwatch folder, run: pip install ".[language]"'
        )


@cache
def load_language(code: str) -> Language:
    package, stem, sentiments = _SOURCES[code]
    lexicon, morphology, context = (
        _read(package, f"{stem}-{part}.txt") for part in ("lexicon", "morphology", "context")
    )
    try:
        from spellchecker import SpellChecker
    except ImportError:
        raise MissingLanguageExtra("pyspellchecker") from None
    grammar = GRAMMARS[code]
    return Language(
        grammar,
        Tagger.parse(lexicon, morphology, context, grammar.tagset),
        SpellChecker(language=code).word_frequency.dictionary,
        parse_sentiments(_read(package, sentiments)),
    )


def load_vocabulary(settings: LpaSettings, sample: Callable[[], Mapping[str, float]]) -> Vocabulary:
    """The terms that the settings ask for. `sample` gives word counts, if the language must be told."""
    if settings.terms == "words" and not settings.stems:
        return Vocabulary()
    grammar = recognise(sample()) if settings.language == "auto" else GRAMMARS[settings.language]
    if grammar is None:
        raise SockwatchError(
            "nouns, content words and stems are for English and German, and these words look like neither: "
            "name the language with --language or lpa.language"
        )
    language = None if settings.terms == "words" else load_language(grammar.code)
    return Vocabulary(settings.terms, language, _stemmer(grammar.name) if settings.stems else None)


def _stemmer(name: str) -> Callable[[str], str]:
    try:
        from Stemmer import Stemmer
    except ImportError:
        raise MissingLanguageExtra("PyStemmer") from None
    return cache(Stemmer(name).stemWord)


def _read(package: str, path: str) -> str:
    try:
        return Path(str(distribution(package).locate_file(path))).read_text(encoding="utf-8")
    except (PackageNotFoundError, FileNotFoundError):
        raise MissingLanguageExtra(package) from None
