from importlib.metadata import PackageNotFoundError
from importlib.util import find_spec

import pytest

from detectors.errors import SockwatchError
from detectors.language.sentences import Tokens
from detectors.lpa.settings import LpaSettings
from sockwatch.api import languages
from sockwatch.api.languages import load_language, load_vocabulary


@pytest.fixture
def extra(need):
    need("The language extra", all(map(find_spec, ("textblob", "textblob_de", "spellchecker", "Stemmer"))))


@pytest.mark.parametrize(
    ("code", "text", "expected"),
    [
        ("en", "I want to run the run quickly.", "PRP VBP TO VB DT NN RB ."),
        ("de", "Die Kinder, die in München wohnen.", "ARTDEF NN C PRELS APPR NE VVFIN S"),
    ],
)
def test_words_are_tagged_in_context(extra, code, text, expected):
    names, tags = load_language(code).tagger.tag(Tokens.of([text]))
    assert " ".join(names[tag] for tag in tags) == expected


@pytest.mark.parametrize(
    ("code", "good", "bad", "typo"),
    [("en", "wonderful", "awful", "recieve"), ("de", "schön", "schlecht", "nähmlich")],
)
def test_sentiment_and_spelling(extra, code, good, bad, typo):
    language = load_language(code)
    assert language.sentiments[good][0] > 0 > language.sentiments[bad][0]
    assert language.sentiments[bad][1] > 0
    assert good in language.dictionary
    assert typo not in language.dictionary


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (LpaSettings(terms="content"), {"dogs": 1, "chased": 1, "red": 1, "dog": 1}),
        (LpaSettings(terms="nouns"), {"dogs": 1, "dog": 1}),
        (LpaSettings(terms="nouns", stems=True), {"dog": 2}),
        (LpaSettings(stems=True), {"the": 2, "dog": 2, "have": 1, "chase": 1, "red": 1}),
    ],
)
def test_the_same_terms_come_from_a_text_and_from_its_word_counts(extra, settings, expected):
    words = {"the": 2, "dogs": 1, "have": 1, "chased": 1, "red": 1, "dog": 1}
    vocabulary = load_vocabulary(settings, lambda: words)
    assert vocabulary.count_text("The dogs have chased the red dog.") == expected
    assert vocabulary.word_counter()(words) == expected


def test_german_nouns_are_found_without_their_capitals(extra):
    words = dict.fromkeys(["der", "hund", "und", "schnell", "zauberhund", "gehen", "straße"], 1)
    count = load_vocabulary(LpaSettings(terms="nouns"), lambda: words).word_counter()
    assert list(count(words)) == ["hund", "zauberhund", "straße"]


def test_nouns_in_another_language_are_refused():
    with pytest.raises(SockwatchError, match="English and German"):
        load_vocabulary(LpaSettings(terms="nouns"), lambda: {"le": 5, "chat": 2})


def test_a_missing_extra_gives_the_command_that_installs_it(monkeypatch):
    def absent(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr(languages, "distribution", absent)
    with pytest.raises(SockwatchError, match=r'pip install "\.\[language\]"'):
        load_language.__wrapped__("de")
