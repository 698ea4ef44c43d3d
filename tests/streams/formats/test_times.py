from datetime import UTC, datetime

import pytest

from streams.formats.errors import BadEvent, BadFile
from streams.formats.times import Times


def utc(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


def dated(*dates):
    return "user,date\n" + "".join(f"u{number},{date}\n" for number, date in enumerate(dates))


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-03-14T17:05:00Z",
        "2024-03-14t17:05:00z",
        "2024-03-14 17:05",
        "2024-03-14 17:05:00 UTC",
        "2024-03-14 18:05:00+01",
        "2024-03-14 22:35:00 +0530",
        "2024-03-14 17:05:00,000",
        "2024/03/14 17:05",
        "2024-03-14 18:05:00.000 +0100 UTC",
        "20240314T170500Z",
        "20240314170500",
        "2024年3月14日 17:05",
        "Thu, 14 Mar 2024 12:05:00 EST",
        "Thu Mar 14 17:05:00 +0000 2024",
        "Thu Mar 14 18:05:00 2024 +0100",
        "Thu Mar 14 2024 18:05:00 GMT+0100 (Central European Standard Time)",
        "March 14th, 2024 at 5:05 p.m.",
        "14-Mar-24 17:05",
        "14. März 2024 17:05",
        "17:05, 14 March 2024",
        "14.03.2024 17:05",
        "3/14/24 5:05 PM",
        "3/14/2024, 5:05:00\u202fPM",
        "14/Mar/2024:17:05:00 +0000",
        "14-MAR-24 05.05.00.000000 PM",
        "14-MAR-24 06.05.00.000000000 PM +01:00",
        "14-MAR-24 06.05.00.000000 PM EUROPE/PARIS",
        "2024-03-14-17.05.00.000000",
        "Mar 14 2024  5:05:00:000PM",
        "14-MAR-24\xa005.05.00\xa0PM",
        "2024/3/14 傍晚5:05",
        "14.3.2024 klo 17.05",
        "14.3.2024 17.05.00",
        "2024-03-14 13:05:00.000 America/New_York",
        "2024-03-14T18:05+01:00[Europe/Paris]",
        "2024-03-14 14:05:00 America/Argentina/Buenos_Aires",
        "2024-03-14 18:05:00 +0100 CET",
        "2024-03-14 22:35:00 +0530 IST m=+0.25",
        "2024-03-14 20:05:00 +0300 +03",
        "2024-03-15 04:05:00 AEDT",
        "2024-03-15 02:05 JST",
        "Thu Mar 14 20:05:00 MSK 2024",
        "17:05, 14 March 2024 (UTC)",
        "18:05, 14. Mär. 2024 (CET)",
        "14 mars 2024 à 18:05 (CET)",
        "2024年3月14日 (木) 17:05 (UTC)",
        "jueves, 14 de marzo de 2024, 5:05 p. m.",
        "14 марта 2024 г., 17:05",
        "14 marca 2024 17:05",
        "14/3/2024, 5:05 μ.μ.",
        "2024. 3. 14. 오후 5:05:00",
        "2024년 3월 14일 목요일 오후 5시 5분",
        "2024/3/14 下午5:05:00",
        "2024年3月14日 午後5時05分00秒",
        "14\u200f/3\u200f/2024، 05:05:00 م",
        "١٤\u200f/٣\u200f/٢٠٢٤، ٥:٠٥:٠٠ م",
        "/Date(1710435900000)/",
        "/Date(1710435900000+0100)/",
        "1.7104359E9",
        "1.7104359e+09",
        {"_seconds": 1710435900, "_nanoseconds": 0},
        1710435900,
        1710435900000,
        1710435900000000,
        1710435900000000000,
        "1710435900.0",
        "1.7104359000e+09",
        {"$date": {"$numberLong": "1710435900000"}},
    ],
)
def test_spellings_of_one_moment(spelling):
    assert Times().read(spelling) == utc(2024, 3, 14, 17, 5)


@pytest.mark.parametrize(
    "text",
    [
        "2024-02-30",
        "2024-03-14 25:00",
        "17:05",
        "March 2024",
        "1.71E+09",
        "2024-03-14 17:05 IST",
        "13/13/2024",
        "1.710436e+09",
        "2024-03-14 17:05 AST",
        "2024-03-14 17:05 Mars/Olympus",
        "2024-03-14 17:05 or so",
        "2 weeks ago",
    ],
)
def test_what_is_no_exact_time_is_refused(text):
    with pytest.raises(BadEvent, match="is not a time"):
        Times().read(text)


def test_midnight_and_noon():
    assert Times().read("2024-03-14 12:30 AM") == utc(2024, 3, 14, 0, 30)
    assert Times().read("2024-03-14 12:30 PM") == utc(2024, 3, 14, 12, 30)


def test_the_time_zone_applies_only_where_none_is_stated(read):
    log = read(dated("2024-01-10 12:00", "2024-07-10 12:00", "2024-08-10 12:00Z"), timezone="Europe/Berlin")
    assert log.column("time") == [utc(2024, 1, 10, 11), utc(2024, 7, 10, 10), utc(2024, 8, 10, 12)]
    with pytest.raises(BadFile, match="unknown time zone 'Mars'"):
        read(dated("2024-01-10"), timezone="Mars")


def test_an_ambiguous_date_stops_the_reading_and_names_the_option(read):
    with pytest.raises(BadFile, match=r"line 2: .*'03/04/2024' could be 03 April 2024 \(--date-order dmy\)"):
        read(dated("03/04/2024", "05/04/2024"))
    assert read(dated("03/04/2024"), date_order="mdy").column("time") == [utc(2024, 3, 4)]
    with pytest.raises(BadFile, match="--date-order ymd"):
        read(dated("24-03-04"))


@pytest.mark.parametrize(("last", "first"), [("25/04/2024", (4, 3)), ("04/25/2024", (3, 4))])
def test_a_date_far_down_the_file_settles_the_order(read, last, first):
    log = read(dated(*["03/04/2024"] * 1500, last))
    assert log.column("time") == [utc(2024, *first)] * 1500 + [utc(2024, 4, 25)]


def test_dates_in_both_orders_stop_the_reading_unless_one_is_chosen(read):
    with pytest.raises(BadFile, match="different orders"):
        read(dated("25/04/2024", "04/25/2024"))
    log = read(dated("25/04/2024", "04/25/2024"), date_order="dmy")
    assert (len(log.events), len(log.rejects)) == (1, 1)


def test_points_mean_day_first_unless_the_file_shows_otherwise(read):
    assert read(dated("03.04.2024")).column("time") == [utc(2024, 4, 3)]
    assert read(dated("03.04.2024", "03.25.2024")).column("time")[0] == utc(2024, 3, 4)


def test_a_spreadsheet_s_day_numbers(read):
    assert read(dated("45365.75")).column("time") == [utc(2024, 3, 14, 18)]


@pytest.mark.parametrize(("text", "hour"), [("2024. 3. 14. 오전 12:30", 0), ("2024/3/14 下午12:30", 12)])
def test_midnight_and_noon_in_other_languages(text, hour):
    assert Times().read(text) == utc(2024, 3, 14, hour, 30)


def test_a_date_with_points_is_not_taken_for_a_clock():
    assert {Times().read(text) for text in ("Thu 14.03.24", "14. 03. 24", "14.03.24")} == {utc(2024, 3, 14)}


def test_a_locale_that_puts_the_day_first_needs_no_option(read):
    assert read(dated("3/4/2024، 01:00:00 م")).column("time") == [utc(2024, 4, 3, 13)]
