import csv
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from detectors.errors import SockwatchError
from sockwatch.api.cases import cases_csv, find_case, list_cases, spreadsheet_text
from sockwatch.cli import build
from tests.streams.cases.harness import Harness


def sockwatch(*arguments):
    return CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)


def rows(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def test_every_alert_is_in_a_case_and_the_most_probable_come_first(replayed):
    cases = list_cases(replayed.state)
    assert {item.alert for case in cases for item in case.alerts} == set(replayed.alerts)
    probabilities = [case.current for case in cases]
    assert probabilities == sorted(probabilities, reverse=True)
    assert list_cases(replayed.state, status="dismissed") == []


def test_the_command_lists_and_shows(replayed):
    alert = replayed.alerts[0]
    assert alert.case in sockwatch("cases", "--state", replayed.state).stdout
    listed = sockwatch("cases", "--state", replayed.state, "--account", alert.accounts[0], "--json")
    assert json.loads(listed.stdout.splitlines()[0])["id"] == alert.case
    shown = sockwatch("cases", alert.id, "--state", replayed.state).stdout
    assert f"Case {alert.case} in default: open" in shown
    assert alert.evidence[0].signal in shown
    with pytest.raises(SockwatchError, match="no case 'typo'"):
        find_case(replayed.state, "typo")


def test_the_export_has_a_row_for_each_alert(replayed):
    exported = rows(sockwatch("export", "cases", "--state", replayed.state).stdout_bytes)
    assert {row["account"] for row in exported} == {alert.accounts[0] for alert in replayed.alerts}
    assert len(exported) >= len(replayed.alerts)


def test_users_text_stays_text_in_the_export():
    harness, pair = Harness(domain="+forum"), ('=HYPERLINK("x")', "1234567890123456789")
    harness.find(pair)
    harness.rule(pair, "confirmed", note='née "Ann",\n@here')
    data = b"".join(cases_csv(harness.cases.all()))
    (row,) = rows(data)
    assert data.startswith(b"\xef\xbb\xbfcase,")
    assert [row[column] for column in ("domain", "account", "other", "note", "probability")] == [
        "'+forum",
        '\'=HYPERLINK("x")',
        "'1234567890123456789",
        'née "Ann",\n\'@here',
        "0.9500",
    ]


@given(st.text('=+-@＝ ,;"\t\r\na\0', max_size=8), st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_whatever_delimiter_the_spreadsheet_expects(text, delimiter):
    written = io.StringIO()
    csv.writer(written).writerow(["id", spreadsheet_text(text), "end"])
    for row in csv.reader(io.StringIO(written.getvalue(), newline=""), delimiter=delimiter):
        assert not any(cell.lstrip().startswith(tuple("=+-@＝")) for cell in row)


@pytest.mark.parametrize("text", ["ann", "ann-marie", "a@example.org", "12345", "2024-01-01T00:00:00Z", "安"])
def test_ordinary_text_is_left_alone(text):
    assert spreadsheet_text(text) == text
