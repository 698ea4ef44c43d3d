import pytest

from detectors.errors import SockwatchError
from detectors.evaluation.census import take_census
from detectors.event import Event
from sockwatch.api.evaluation.groups import read_groups
from streams.formats.settings import InputSettings

CENSUS = take_census(
    [Event(name, time) for time, name in enumerate(["ann", "Zoë", "7", "bob"])]
    + [Event(name, 9, domain="wiki") for name in ("7", "eve")]
)


def answers(tmp_path, content, name="groups"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_groups(tmp_path / name, InputSettings()).answers(CENSUS)


def names(found):
    return [[who.account for who in group] for group in found.groups]


@pytest.mark.parametrize(
    "content",
    [
        "account,group\n7,a\nZoë,a\nann,a\nbob,\n",
        "Person;User ID\r\n1;Zoë\r\n1;ann\r\n1;7\r\n2;bob\r\n".encode("cp1252"),
        "account\tgroup\nann\tx\nZoë\tx\n7\tx\n".encode("utf-16"),
        '[{"account": "ann", "group": 1}, {"account": "Zoë", "group": 1}, {"account": 7, "group": 1}]',
        '{"account": "ann", "group": 1}\n{"account": "Zoë", "group": 1}\n{"account": 7, "group": 1}\n',
        '\ufeff[["ann", "Zoë", 7]]',
        '{"evasion": [["ann", "Zoë"]], "concurrent": [["Zoë", "7"]], "aliases": []}',
        '{"case 1": ["ann", "Zoë", "7"]}',
    ],
)
def test_groups_as_people_save_them(tmp_path, content):
    found, absent = answers(tmp_path, content)
    assert (names(found), found.shared, absent) == ([["ann", "Zoë", "7"]], None, [])


def test_shared_and_absent_accounts(tmp_path):
    found, absent = answers(tmp_path, '{"groups": [["ann", "gone", "bob"]], "shared": ["eve", "lost"]}')
    assert (names(found), found.shared, absent) == ([["ann", "bob"]], {("wiki", "eve")}, ["gone", "lost"])


def test_a_group_never_spans_domains(tmp_path):
    found, _ = answers(tmp_path, "account,group,domain\nann,a,default\n7,a,wiki\neve,a,\n")
    assert found.groups == [[("wiki", "7"), ("wiki", "eve")]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("account,label\nann,1\n", "no column is named group"),
        ("account,group\nann,a\n,a\n", "groups:3: the account is missing"),
        ('[["ann", null]]', "must list account ids"),
        ('[["ann", "bob"]', "truncated"),
        ("[]", "has no groups"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, message):
    with pytest.raises(SockwatchError, match=message):
        answers(tmp_path, content)
