"""Every heading and cell that bears on a time is understood, or named in a warning or a refusal."""

import numpy as np
import pytest

import meshrange as mr
from meshrange.io.tables.points import read_points
from meshrange.io.tables.times.column import read_times
from meshrange.io.tables.times.repeats import first_records


@pytest.fixture
def read(tmp_path):
    def times(text, *column, **options):
        """`text` has its rows between bars, and semicolons between its columns."""
        rows = [f"{'x;y' if not k else f'{k};1'};{row}" for k, row in enumerate(text.split("|"))]
        (tmp_path / "a.csv").write_text("\n".join(rows), encoding="utf-8")
        return read_times(read_points(tmp_path / "a.csv"), *column, **options)

    return times


def words(times):
    return "|".join(map(times.scale.in_words, times.values))


@pytest.mark.parametrize(
    "text",
    [
        "date|2020-02-23|2020-03-01",
        "date|20200223|20200301.0",
        "day|2020/2/23|2020.03.01",
        "date|23/02/2020|1/3/2020",
        "date|02-23-2020|03-01-2020",
        "date|23 2 2020|1 3 2020",
        "date|23022020|1032020",
        "date|23 Feb 2020|Sunday, March 1st, 2020",
        "Datum|23. Februar 2020|1. März 2020",
        "fecha|23 de febrero de 2020|1er mars 2020",
        "date|23.II.2020|01MAR2020",
        "date|2020-W08-7|2020-061",
        "date|2020年2月23日|2020-03-01 00:00:00",
        "year;month;day|2020;2;23|2020;Mar;01",
        "year;doy|2020;54|2020;61",
        "obs_day;obs_month;obs_year|23;2;2020|1;3;2020",
        "date;error (days)|2020-02-23;1|2020-03-01;2",
    ],
)
def test_dates_in_every_spelling(read, text):
    times = read(text)
    assert words(times) == "2020-02-23|2020-03-01" and np.diff(times.values) == 7 and times.scale.unit == "day"


@pytest.mark.parametrize(
    ("text", "expected", "steps"),
    [
        ("t|2020-02-23T23:30:00+01:00|2020-02-24T10:30Z", "2020-02-23T22:30Z|2020-02-24T10:30Z", 0.5),
        ("t|2/23/2020 12:00 AM|2/23/2020 6:00:00 PM", "2020-02-23T00:00|2020-02-23T18:00", 0.75),
        ("t|20200223T0600|20200223120000", "2020-02-23T06:00|2020-02-23T12:00", 0.25),
        ("date;time|23.2.2020;06:00|23.2.2020;12:00", "2020-02-23T06:00|2020-02-23T12:00", 0.25),
        ("date (mm/dd/yyyy)|01/02/2020|01/03/2020", "2020-01-02|2020-01-03", 1),
        ("Datum (TT.MM.JJJJ)|01.02.2020|01.03.2020", "2020-02-01|2020-03-01", 29),
        ("month|2019-12|Feb 2020", "2019-12|2020-02", 2),
        ("year;month|2019;12|2020;2", "2019-12|2020-02", 2),
        ("year;month;day|2019;12;0|2020;2;00", "2019-12|2020-02", 2),
        ("first_year|1999|2003", "1999|2003", 4),
        ("month|37|41", "37|41", 4),
        ("time|3 days|2 weeks", "3|14", 11),
        ("cal BP|9100 ± 40|c. 8000", "9100 BP|8000 BP", 1100),
        ("calBP|5949|AD 1000", "5949 BP|950 BP", 4999),
        ("age (ka)|9,5|8000 yr BP", "9.5 thousand years BP|8 thousand years BP", 1.5),
        ("ka BP|9,5|8000 BP", "9.5 thousand years BP|8 thousand years BP", 1.5),
        ("cal BC;error (years)|4000;50|3000;20", "4000 BC|3000 BC", 1000),
        ("years B.C.|4000|5000 b2k", "4000 BC|3001 BC", 999),
        ("date|10 BC|AD 10", "10 BC|AD 10", 19),
        ("date|10 BCE|10 CE", "10 BC|AD 10", 19),
        ("Jahr v. Chr.|200|100", "200 BC|100 BC", 100),
        ("fecha|10 a.C.|10 d.C.", "10 BC|AD 10", 19),
        ("MEDIANBP|200|0", "200 BP|0 BP", 200),
        ("cal BP (AD 1950)|200|100", "200 BP|100 BP", 100),
        ("cal_kBP|2|1", "2 thousand years BP|1 thousand years BP", 1),
        ("time (ms)|500|2 s", "500|2000", 1500),
        ("days since 2020-01-01|1|3", "1|3", 2),
        ("date|c.500 BC|A.D.410", "500 BC|AD 410", 909),
        ("year;province|1990;BC|2000;BC", "1990|2000", 10),
        ("BC/AD|-10|10", "10 BC|AD 10", 19),
        ("year;era|10;BC|10;AD", "10 BC|AD 10", 19),
        ("date|5000-4800 BC|4000–3800 cal BC", "4900 BC|3900 BC", 1000),
    ],
)
def test_times_come_back_in_their_own_calendar_and_unit(read, text, expected, steps):
    times = read(text)
    assert words(times) == expected and np.diff(times.values) == pytest.approx(steps)


def test_flags_settle_what_the_table_does_not(read):
    assert words(read("date|01/02/2020|03/04/2020", order="dmy")) == "2020-02-01|2020-04-03"
    assert words(read("date|01/02/2020|03/04/2020", order="mdy")) == "2020-01-02|2020-03-04"
    ages = read("years|900|800", before_present=True)
    assert ages.values.tolist() == [-900, -800] and ages.scale.stated(-1000) == 1000
    assert read("cal BP|900|800", before_present=True).values.tolist() == [-900, -800]
    with pytest.raises(mr.MeshrangeError, match="Leave out --before-present"):
        read("date|2020-01-02|2020-03-04", before_present=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date|01/02/2020|03/04/2020", "Nothing settles the order of day and month in 'date'.*--date-order"),
        ("date|23/02/20|24/02/21", "day first or the year first"),
        ("date|13/02/2020|02/13/2020|01/02/2020", "not all in one order of day and month"),
        ("date|202001|202002|202012", "may be years with months"),
        ("date|2020.01|2020.1|2020.12", "may be years with months"),
        ("date|202001|202002|202012|-9999|lost", "may be years with months"),
        ("date|23.02|24.02|01.03", "days and months with no year"),
        ("date|23/02|24/02|01-03", "No row can be used"),
        ("year|2009/10|2010/11", "seasons that span two years"),
        ("date (yyyy-dd-mm)|2020-01-03|2020-02-04", "day between the year and the month"),
        ("date (BC)|2020-02-23|2020-02-24", "read as AD"),
        ("cal BP (AD 2000)|100|200", "names AD and BP"),
        ("date|200223|200301|200302", "may be"),
        ("first date;last date|2020-01-01;2020-02-01", "likely ones are 'first date' and 'last date'"),
        ("year;week|2020;30|2021;40", "likely ones are 'year' and 'week'.*2020-W08"),
        ("year|98|99|01", "years with no century"),
        ("date|Apr-15|Jan-18", "Write a time as .*Apr 2015"),
        ("t|1|inf", "infinity on line 3"),
        ("date|2020-01-01|2020-01-02|-Infinity", "infinity on line 4"),
        ("t|spring|autumn", "No row can be used.*cannot be read"),
    ],
)
def test_times_that_cannot_be_used(read, text, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ("day|0|30|300", "-9999", "no-data marker"),
        ("day|0|30|300", "-99", "no-data marker"),
        ("day|0|30|300", "", "with no 'day'"),
        ("day|0|30|300", "2020-02-23", "cannot be read"),
        ("year|1990|2000|2010", "0", "no-data marker"),
        ("year|1990|2000|2010", "9999", "no-data marker"),
        ("year|1990|2000|2010", "1990s", "cannot be read"),
        ("year|1990|2000|2010", "1990-95", "cannot be read"),
        ("year|1990|2000|2010", "before 1998", "open-ended"),
        ("year|1990|2000|2010", "98", "no century"),
        ("BC|900|800|100", "5 c. BC", "cannot be read"),
        ("BP|9999|8000|11000", ">40000", "open-ended"),
        ("BP|9999|8000|11000", "9000-4000", "too vague"),
        ("date|300 BC|200 BC|AD 100", "150", "names no era"),
        ("date|2020-01-01|2020-02-01|2020-03-01", "2020-02-30", "no date"),
        ("date|2020-01-01|2020-02-01|2020-03-01", "-9999", "no date"),
        ("date|2020-01-01|2020-02-01|2020-03-01", "1900-01-01", "no-data marker"),
        ("date|2020-01-01|2020-02-01|2020-03-01", "2020", "too vague"),
        ("date|2020-01-01|2020-02-01|2020-03-01|2020-03-02", "01/02/2020", "may have the day first or the month"),
        ("date|13/01/2020|14/01/2020|15/01/2020", "01/16/2020", "no date with the day first"),
    ],
)
def test_a_bad_time_costs_only_its_row(read, good, bad, cause):
    with pytest.warns(mr.MeshrangeWarning, match=f"Left out 1 row .*{cause}"):
        times = read(f"{good}|{bad}")
    assert words(times) == words(read(good)) and times.table.left_out.total() == 1


@pytest.mark.parametrize(
    ("text", "expected", "named"),
    [
        ("date|23-Feb-20|1-Mar-99", "2020-02-23|1999-03-01", "years of two digits"),
        ("age|900|800", "900|800", "'age' counts backwards"),
        ("C14 age|900|800", "900 BP|800 BP", "radiocarbon years"),
        ("cal BC|-4000|-3000", "-4000|-3000", "minus sign"),
        ("date|900 BP|800", "900 BP|800 BP", "Assumed that line 3"),
        ("date|2000-01-01|2010-02-01|2005-03", "2000-01-01|2010-02-01|2005-03-16", "middle of 1 periods"),
        ("date|13.01.2020|02/03/2020", "2020-01-13|2020-03-02", "line 3 .* has the day first"),
        ("years before 2000|1|2", "1|2", "counts forwards, in spite of 'before'"),
        ("years since arrival|1|2", "1|2", "counts forwards, in spite of 'since'"),
        ("year (AH)|1400|1401", "1400|1401", "no use of 'ah'"),
        ("year|98|99|1", "98|99|1", "line 2 .* is later than line 4"),
        ("year;notes;period|100;a;BC|200;b;AD", "100|200", "no use of 'period'"),
        ("time;notes;unit|1;a;days|2;b;weeks", "1|2", "no use of 'unit'"),
        ("year;qualifier|1990;>|2000;", "1990|2000", "no use of 'qualifier'"),
        ("date;time;half|2020-02-23;06:00;PM", "2020-02-23T06:00", "no use of 'half'"),
        ("date|43884|43890", "43884|43890", "a spreadsheet's count of days"),
        ("year;region|1990;BC|2000;BC", "1990|2000", "no use of 'region'"),
        ("depth|1|2", "1|2", "'depth' holds the times"),
        ("years (x1000)|1|2", "1|2", "no use of 'x1000'"),
        ("date;tz|2020-01-01;EST|2020-01-02;CET", "2020-01-01|2020-01-02", "no use of 'tz'"),
        ("t|1|2|3|4|5|6|7|8|700", "1|2|3|4|5|6|7|8|700", "far from the rest, such as line 10"),
    ],
)
def test_what_is_assumed_is_named(read, text, expected, named):
    with pytest.warns(mr.MeshrangeWarning, match=named):
        assert words(read(text)) == expected


def test_a_day_without_its_year_is_named(read):
    with pytest.warns(mr.MeshrangeWarning, match="no use of 'year'"):
        read("year;day of year|2020;300|2021;4", "day of year")


def test_dates_that_a_spreadsheet_has_half_converted(read):
    with pytest.warns(mr.MeshrangeWarning, match="may have swapped day and month"):
        read("date|2020-01-03|2020-05-03|2020-12-03|13/03/2020|20/03/2020|28/03/2020")


def test_dates_stay_dates_among_any_number_of_markers(read):
    with pytest.warns(mr.MeshrangeWarning, match="Left out 3 rows"):
        assert words(read("date|99999999|20200223|20200301|0|20200200")) == "2020-02-23|2020-03-01"


@pytest.mark.parametrize(
    "text", ["Ages in thousands of years\nx,y,age BP\n1,2,3", "x,y,year\n1,2,300\n# All years are BC"]
)
def test_a_remark_on_the_times_is_named(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.warns(mr.MeshrangeWarning, match="no use of the remark"):
        read_times(read_points(tmp_path / "a.csv"))


@pytest.mark.parametrize("heading", ["individualCount", "count", "abundance", "presence"])
def test_a_visit_that_found_nothing_is_no_arrival(read, heading):
    with pytest.warns(mr.MeshrangeWarning, match=f"Left out 1 row that '{heading}' marks as absent"):
        assert words(read(f"year;{heading}|1990;0|2000;1|2001;")) == "2000|2001"


def test_ages_with_three_decimals_may_have_thousands(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,cal BP\n1,1,6.982\n2,1,6.425\n3,1,950")
    with pytest.warns(mr.MeshrangeWarning, match="If it separates thousands"):
        read_times(read_points(tmp_path / "a.csv"))


def test_later_records_of_a_place(tmp_path):
    rows = "\n1,5,5,2004\n2,6,5,2002\n3,5,5,2001\n4,6,5,2002\n5,7,5,2003"
    (tmp_path / "a.csv").write_text("gbifID,decimalLongitude,decimalLatitude,year" + rows)
    with pytest.warns(mr.MeshrangeWarning, match="Left out 2 rows whose place has an earlier|each sighting"):
        times = first_records(read_times(read_points(tmp_path / "a.csv")))
    assert (times.table.names, times.values.tolist()) == (["2", "3", "5"], [2002, 2001, 2003])
    (tmp_path / "a.csv").write_text("id,x,y,year" + rows)
    with pytest.warns(mr.MeshrangeWarning, match="Kept 1 rows .* as line 2 has on line 4"):
        assert len(first_records(read_times(read_points(tmp_path / "a.csv"))).values) == 5
