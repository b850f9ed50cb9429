"""Rows that are not of one population, though no column says so."""

from datetime import date, timedelta

import numpy as np
import pytest

import stress
from stress.model.samples.selection import pick_samples
from stress.readers.monitoring import read_monitoring
from stress.readers.options import FileOptions

HEADER = "Date,BOD (mg/L)"
A = [2.0, 3.1, 2.6, 4.2, 3.3, 2.8, 3.9, 2.4]  # their sum is 24.3, and their mean 3.0375
B = [2.9, 3.6, 2.2, 4.8, 3.0, 3.7, 2.5, 4.4]  # 27.1 and 3.3875


def dated(values, form="2024-{:02}-15,{}"):
    return [form.format(month, value) for month, value in enumerate(values, 1)]


def later(values):
    return dated(values, "2025-{:02}-15,{}")


@pytest.fixture
def read(tmp_path):
    def values_and_notes(lines, column="BOD", **selectors):
        (file := tmp_path / "data.csv").write_text("\n".join(map(str, lines)), encoding="utf-8")
        table = read_monitoring(file, FileOptions(), column)
        samples = pick_samples(table, {"column": column, **selectors})
        return samples.values.tolist(), " ".join(table.notes + samples.notes)

    return values_and_notes


@pytest.mark.parametrize("between", [[""], [HEADER], ["# other"], ["", "Weir", HEADER], ["Weir,"]])
@pytest.mark.parametrize("day", [15, 20])
def test_dates_that_start_again_after_a_break_are_another_block(read, between, day):
    lines = [HEADER, *dated(A), *between, *dated(B, f"2024-{{:02}}-{day},{{}}")]
    with pytest.raises(stress.InputError, match=f"start again.*from row {10 + len(between)}.*block=1"):
        read(lines)
    assert [read(lines, where={"block": each})[0] for each in (1, 2, "*")] == [A, B, A + B]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Site: 1", "Site: 2"),
        ("Mill", "Weir"),
        ("", "Effluent"),
        ("# Site A", "# Site B"),
        ("001 Outfall", "002 Outfall"),
        ("001", "002"),
    ],
)
def test_blocks_with_differing_titles_are_not_pooled(read, first, second):
    lines = [first, HEADER, *dated(A), "", second, HEADER, *later(B)]
    with pytest.raises(stress.InputError, match=f"differing titles.*{second}.*row 14"):
        read(lines)
    assert read(lines, where={"block": 2})[0] == B


@pytest.mark.parametrize(
    "titles",
    [("Januar 2024", "März 2025"), ("janvier", "février"), ("Log", "Log"), ("Log page 1", "Log page 2"), ("", "")],
)
def test_titles_of_months_and_pages_stop_nothing(read, titles):
    assert read([titles[0], HEADER, *later(A), "", titles[1], HEADER, *dated(B)]) == (A + B, "")


def test_the_days_of_each_month_start_again(read):
    lines = ["März", "Day,BOD (mg/L)", *dated(A, "{},{}"), "", "Mai", "Day,BOD (mg/L)", *dated(B, "{},{}")]
    assert read(lines) == (A + B, "")


def test_a_passing_remark_stops_nothing(read):
    assert read([HEADER, *dated(A), "# probe cleaned", *later(B)]) == (A + B, "")


@pytest.mark.parametrize("title", ["# from here in ug/L", "Units: ug/L"])
def test_a_unit_among_the_rows_is_not_lost(read, title):
    lines = [HEADER, *dated(A), title, *later(B)]
    with pytest.raises(stress.InputError, match="above row 11, may give the rows below it another unit"):
        read(lines, where={"block": 2})
    assert read(lines, where={"block": 1})[0] == A


def test_a_second_header_in_other_words_starts_other_columns(read):
    lines = [HEADER, *dated(A), "Sampled,COD (mg/L)", *later(B)]
    assert read(lines)[0] == A


def test_tables_side_by_side_have_their_own_dates(read):
    lines = [f"{HEADER},,Date,COD (mg/L)", *map(",,".join, zip(dated(A[:5]) + [","] * 3, later(B), strict=True))]
    assert read(lines, "COD") == (B, "")
    assert read(lines, "COD", **{"from": "2025-03-01"})[0] == B[2:]


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ([HEADER, *dated(A), *dated(B, "2024-{:02}-20,{}")], "start again at row 10"),
        ([HEADER, *dated(A), "", "Weir", HEADER, *later(B)], '"Weir", from row 13'),
        ([HEADER, *sorted(dated(A) + dated(value + 30 for value in B))], "several rows for each date"),
        (["BOD (mg/L)", *A, "", *(value + 30 for value in B)], "blocks whose values plainly differ"),
        (["No,BOD (mg/L)", *dated(A, "{},{}"), "", *dated(B, "{},{}")], "blocks whose labels start again"),
        ([HEADER, *dated([*A, 4200])], "row 10 is used, though it is 1,000 times above"),
        ([f"{HEADER},Notes", *dated([*A, "4.5,result in ug/L"])], 'its note says "result in ug/L"'),
        (["BOD (mg/L)", *A, 3.04], "row 10 is the mean or the sum"),
    ],
)
def test_rows_that_may_be_unlike_are_named(read, lines, said):
    assert said in read(lines)[1]


@pytest.mark.parametrize(
    ("lines", "values"),
    [
        *(([HEADER, *dated(A), last], A) for last in ("2024-12-31,3.0", "2024-08-15,3.04", "2024-09-15,24.3")),
        ([HEADER, *dated(A), "2024-12-31,24.3", *later(B), "2025-12-31,27.1", "2025-12-31,51.4"], A + B),
        ([HEADER, *dated(A), "2024-12-31,3.0", *later(B), "2025-12-31,3.4"], A + B),
        (["BOD (mg/L)", *A, 3.0375], A),
        (["BOD (mg/L)", *A, 3.04, *B, 3.39], A + B),
        (["BOD (mg/L)", *A, "", 3.04, 0.75, 2.0, 4.2], A),
        (["No,BOD (mg/L)", *dated(A, "{},{}"), ",3.04", *dated(B, "1{},{}"), ",3.39"], A + B),
        (["BOD (mg/L),COD (mg/L)", *map("{},{}".format, A, B), "3.04,3.39"], A),
    ],
)
def test_unlabelled_means_and_sums_are_left_out(read, lines, values):
    found, notes = read(lines)
    assert found == values
    assert "left out" in notes


def test_a_sample_may_equal_the_mean(read):
    assert read([HEADER, *dated([*A, 3.0])]) == ([*A, 3.0], "")


def test_a_step_is_no_sum(read):
    assert read([HEADER, *dated([1, 1, 1]), "2024-03-16,3"]) == ([1, 1, 1, 3], "")


def test_a_daily_cycle_that_ends_at_its_mean_is_whole(read):
    values = np.round(10 + 3 * np.sin(np.arange(73) * np.pi / 12), 4).tolist()
    rows = (f"2024-06-{1 + hour // 24:02} {hour % 24:02}:00,{value}" for hour, value in enumerate(values))
    assert read([HEADER, *rows]) == (values, "")


def test_clean_logs_seldom_bring_a_doubt(read):
    random, doubted = np.random.default_rng(1), 0
    for _ in range(200):
        values = random.lognormal(2, random.choice([0.2, 1]), random.choice([6, 12, 52])).round(random.integers(3))
        days = random.integers(1, 30, len(values)).cumsum().tolist()
        rows = (f"{date(2020, 1, 1) + timedelta(day)},{value}" for day, value in zip(days, values, strict=True))
        found, notes = read([HEADER, *rows])
        assert found == values.tolist()
        doubted += bool(notes)
    assert doubted <= 2
