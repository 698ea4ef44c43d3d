from hypothesis import given
from hypothesis import strategies as st
from msgspec import structs

from detectors.event import Post
from detectors.snapshot import Snapshot
from state.codec import decode, encode
from streams.kafka.post_deltas import SentPosts, restored
from streams.messages import Update


def update(*times, cause="checkpoint"):
    posts = tuple(Post(float(time), f"At {time}.", reply_to="bob") for time in times)
    return Update(Snapshot("forum", "ann", posts=posts), 1, cause, 0.0)


@given(st.lists(st.tuples(st.lists(st.integers(0, 6)).map(sorted), st.booleans())))
def test_whatever_changes_and_whenever_the_sender_restarts_the_posts_arrive_whole(steps):
    sent, held = SentPosts(), {}
    for times, restart in steps:
        sent = SentPosts() if restart else sent
        short, omitted = sent.shorten(update(*times))
        short = decode(encode(short), Update)
        held["ann"] = (restored(short, omitted, held.get) if omitted else short).snapshot
        assert held["ann"].posts == update(*times).snapshot.posts


def test_only_new_posts_are_sent_though_old_ones_went_and_an_activity_came_between():
    sent = SentPosts()
    sent.shorten(update(1, 2, 3))
    sent.shorten(update(cause="activity"))
    short, omitted = sent.shorten(update(2, 3, 4))
    assert ([post.time for post in short.snapshot.posts], omitted.count) == ([4], 2)


def test_a_lost_redaction_is_not_undone():
    sent, named = SentPosts(), update(1).snapshot
    redacted = (structs.replace(named.posts[0], reply_to=None),)
    sent.shorten(Update(structs.replace(named, posts=redacted), 2, "redaction", 0.0))
    later = structs.replace(named, posts=redacted + update(2).snapshot.posts)
    short, omitted = sent.shorten(Update(later, 3, "checkpoint", 0.0))
    assert restored(short, omitted, lambda _: named) is None
    assert restored(short, omitted, lambda _: None) is None
