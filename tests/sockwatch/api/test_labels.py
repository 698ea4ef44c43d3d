import pytest

from detectors.errors import SockwatchError
from sockwatch.api.labels import Labels


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "labels.csv").write_text(text, encoding)
        return Labels(tmp_path / "labels.csv", **options)

    return read


def test_a_spreadsheets_export_is_read(read):
    labels = read("User;Label\r\n007;TRUE\r\nZoë;0\r\nundecided;\r\ngone;1\r\n", "utf-16")
    assert [labels.of("d", name) for name in ("007", "Zoë", "undecided", "other")] == [
        True,
        False,
        None,
        None,
    ]
    assert labels.unmatched() == 1


def test_a_label_can_be_for_one_domain(read):
    labels = read("domain,account,label\nen,ann,1\n,ann,0\n")
    assert (labels.of("en", "ann"), labels.of("de", "ann")) == (True, False)


def test_a_plain_list_takes_the_default_label(read):
    assert read("account\nann\nbob\n", default=False).of("d", "bob") is False


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("account,label\nann,1\nbob,maybe\n", r"labels\.csv:3: a label is 1 or 0"),
        ("account,label\nann,1\nann,0\n", r"labels\.csv:3: .*ann.* has the other label"),
        ("account,label\nann,1\n,0\n", r"labels\.csv:3: the account is missing"),
        ("account,label\n", "no labelled accounts"),
        ("account,notes\nann,x\n", "no column is named label"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, message):
    with pytest.raises(SockwatchError, match=message):
        read(text)
