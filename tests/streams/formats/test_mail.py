import pytest

from detectors.event import Event

SEPARATOR = "From ann@example.org  Tue Nov 14 22:13:20 2023\n"
HEADERS = "From: Ann <Ann@Example.org>\nDate: Tue, 14 Nov 2023 23:13:20 +0100\nMessage-ID: <b@x>\n"


def mbox(body, headers=HEADERS):
    return f"{SEPARATOR}{headers}\n{body}\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_reply_in_a_list(read, encoding, end):
    headers = HEADERS + "In-Reply-To: <a@x>\nReferences: <root@x>\n <a@x>\nList-Id: Kites <kites.x>\n"
    body = "On Monday, Bob wrote:\n> theirs\n\nminé\nFrom here on\n>From there\n-- \nAnn, kite maker"
    assert read(mbox(body, headers).replace("\n", end).encode(encoding)).events == [
        Event(
            "ann@example.org",
            1700000000,
            "b@x",
            text="miné\nFrom here on\nFrom there",
            item="root@x",
            section="kites.x",
            reply_to="a@x",
            name="Ann",
        )
    ]


def test_each_message_has_its_own_encoding(read):
    first = mbox("да", HEADERS + "Content-Type: text/plain; charset=koi8-r\n").encode("koi8-r")
    second = mbox("caf=E9", HEADERS.replace("<b@", "<c@") + "Content-Transfer-Encoding: quoted-printable\n")
    assert read(first + second.encode()).column("text") == ["да", "café"]


def test_only_the_message_s_own_text_is_read(read):
    parts = (
        "message/rfc822\n\nFrom: bob\n\ntheirs",
        "text/html\n\n<p>mine</p>",
        "image/png\n\n" + "AAAA\n" * 200_000,
    )
    body = "".join(f"--b\nContent-Type: {part}\n" for part in parts) + "--b--"
    assert read(mbox(body, HEADERS + "Content-Type: multipart/mixed; boundary=b\n")).column("text") == [
        "mine"
    ]
    assert read(mbox("mine\n\n-----Original Message-----\ntheirs")).column("text") == ["mine"]


@pytest.mark.parametrize(
    ("sender", "name"),
    [
        ("From: ann at example.org (Ann)", "Ann"),
        ("From: =?utf-8?q?Ann=C3=A9?= <ann@example.org>", "Anné"),
        ("From: Ann via Kites <kites@lists.example>\nReply-To: Ann <ann@example.org>", "Ann"),
    ],
)
def test_the_sender_as_lists_write_it_and_the_time_of_a_message_with_no_date(read, sender, name):
    (event,) = read(mbox("hi", sender + "\n")).events
    assert (event.account, event.name, event.time) == ("ann@example.org", name, 1700000000)
