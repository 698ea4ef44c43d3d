import pytest

from detectors.mentions import without_name
from tests.streams.profile.running import Run, post, posts

NAMING = [
    post("bob", 0.1, reply_to="Ann Lee"),
    post("bob", 0.2, reply_to="cy"),
    post("cy", 0.3, kind="verdict", verdict="confirmed", other="Ann Lee", reason="the same typos"),
    post("dee", 0.4, kind="verdict", verdict="false_alarm", other="cy", reason="It was Ann Lee, not cy."),
    post("eve", 0.5, kind="ban", reason="sock of Ann Lee"),
    post("fay", 0.6, kind="profile", alias="Ann Lee"),
]
ERASURE = post("Ann Lee", 1, kind="erase")


def assert_only_the_name_is_gone(run):
    assert b"Ann Lee" not in run.stored()
    assert [post.reply_to for post in run.snapshot("bob").posts[-2:]] == [None, "cy"]
    assert [verdict.note for verdict in run.snapshot("dee").verdicts] == ["It was [erased], not cy."]
    assert [ban.reason for ban in run.snapshot("eve").sanctions] == ["sock of [erased]"]


@pytest.mark.parametrize("earlier_posts", [0, 8], ids=["in a tail", "folded"])
def test_an_erasure_reaches_replies_notes_reasons_and_aliases(earlier_posts):
    run = Run()
    run.feed([*posts("bob", earlier_posts), *NAMING, post("gus", 0.7, reply_to="cy")])
    run.restart()
    told = sorted((update.cause, update.snapshot.account) for update in run.feed([ERASURE]))
    assert told == [
        ("erase", "Ann Lee"),
        *(("redaction", name) for name in ("bob", "cy", "dee", "eve", "fay")),
    ]
    assert_only_the_name_is_gone(run)


def test_events_that_come_after_it_but_happened_before_lose_the_name_too():
    run = Run()
    run.feed([ERASURE, *NAMING])
    assert_only_the_name_is_gone(run)
    run.feed([post("bob", 2, reply_to="Ann Lee")])
    assert run.snapshot("bob").posts[-1].reply_to == "Ann Lee"


def test_a_partition_that_does_not_own_the_account_can_be_told():
    run = Run()
    run.feed(NAMING)
    assert len(run.stage.redact(ERASURE)) == 5
    assert_only_the_name_is_gone(run)
    assert run.stage.redact(ERASURE) == []


def test_the_same_name_in_another_domain_stays():
    run = Run()
    run.feed([post("bob", 0, reply_to="Ann Lee", domain="other"), ERASURE])
    assert run.snapshot("bob").posts[0].reply_to == "Ann Lee"


@pytest.mark.parametrize(
    ("note", "account", "left"),
    [
        ("u1, u12 and U1's", "u1", "[erased], u12 and [erased]'s"),
        ("a.b or axb", "a.b", "[erased] or axb"),
        ("[erased] and erased", "erased", "[erased] and [erased]"),
        ("太郎さんと同じ", "太郎", "[erased]さんと同じ"),
    ],
)
def test_a_name_is_found_as_a_whole_word(note, account, left):
    assert without_name(note, account) == left
