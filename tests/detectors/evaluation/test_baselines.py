from collections import Counter

import numpy as np
import pytest

from detectors.evaluation import contest
from detectors.evaluation.baselines import BASELINES, cosine_delta, lpa, tfidf
from detectors.evaluation.census import Who, take_census
from detectors.event import Event
from detectors.lpa.analysis import Analysis
from detectors.lpa.collection import Collection
from detectors.lpa.settings import LpaSettings
from detectors.text.counts import Terms
from detectors.text.terms import count_terms

TEXTS = [
    "the cat sat on the mat",
    "the dog and the other dog ran",
    "one cat and one hat on the cat",
    "ran on",
]
GALLERY = [count_terms([text]) for text in TEXTS]
SETTINGS = LpaSettings()


def scores(scorer):
    return np.array(list(scorer(GALLERY, GALLERY, SETTINGS)))


def test_tfidf_is_scikit_learns_on_the_raw_texts():
    from sklearn.feature_extraction.text import TfidfVectorizer

    vectors = TfidfVectorizer(sublinear_tf=True).fit_transform(TEXTS)
    assert scores(tfidf) == pytest.approx((vectors @ vectors.T).toarray())


def test_cosine_delta_is_the_cosine_of_z_scores():
    words = sorted(set(" ".join(TEXTS).split()))
    rates = np.array([[text.split().count(word) / len(text.split()) for word in words] for text in TEXTS])
    z = (rates - rates.mean(0)) / rates.std(0)
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    assert scores(cosine_delta) == pytest.approx(z @ z.T)


def test_lpa_is_the_analysis_of_the_same_counts():
    analysis = Analysis(Collection.of({text: Counter(text.split()) for text in TEXTS}), SETTINGS)
    assert scores(lpa)[0] == pytest.approx([1 - analysis.pair_distance(TEXTS[0], text) for text in TEXTS])


@pytest.mark.parametrize("scorer", BASELINES.values())
def test_an_account_is_never_its_own_match_and_one_without_words_has_none(scorer):
    accounts = [Who("d", str(n)) for n in range(5)]
    gallery = dict(zip(accounts, [*GALLERY, Terms()], strict=True))
    found = contest.rankings(scorer, gallery, {accounts[0]: GALLERY[0], accounts[4]: Terms()}, SETTINGS)
    assert {who: set(matches) for who, matches in found.items()} == {accounts[0]: set(accounts[1:4])}


@pytest.mark.parametrize("scorer", BASELINES.values())
def test_a_returning_writer_leads_to_the_older_account_at_each_stage(scorer):
    texts = [*TEXTS[:3], TEXTS[1]]
    events = [Event(str(a), 100 * a + n, text=text) for a, text in enumerate(texts) for n in range(25)]
    census = take_census(events)
    findings = contest.findings(scorer, list(census), contest.stages(events, census, census), SETTINGS)
    returning = [finding for finding in findings if Who("default", "3") in finding.accounts]
    assert [finding.time for finding in returning] == [309, 319, 324]
    assert {who.account for finding in returning for who in finding.accounts} == {"1", "3"}
