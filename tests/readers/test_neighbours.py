"""Flags, units and limits between columns of results, dates in odd forms, and advice that must work."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from sheets import fitted, sheet

from stress import InputError
from stress.model.samples.fitting import evidence
from stress.model.samples.serial import worth
from stress.readers.dates import date_readings

BOD, BOD_SIGNS = [2, 3.1, 2, 5.2, 7.3, 2], ["<", "", "<", "", "", "<"]
TP, TP_SIGNS = [0.4, 0.1, 0.3, 0.1, 0.6, 0.5], ["", "<", "", "<", "", ""]
OTHER = [14, 11, 19, 16, 12, 17]
LEFT = (OTHER, BOD_SIGNS, BOD, TP_SIGNS, TP)


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def coded(signs, code, otherwise=""):
    return [code if sign else otherwise for sign in signs]


def worded(values, signs, word):
    return [word if sign else value for value, sign in zip(values, signs, strict=True)]


def read(content, column="BOD", **options):
    found, warned = fitted(content, column, **options)
    return found.samples["value"].tolist(), found.samples["qualifier"].tolist(), warned


@pytest.mark.parametrize(
    ("heading", "columns"),
    [
        ("Date,Flow,Qual,BOD,Qual,TP", LEFT),
        ("Date,TSS,Qualifier,BOD,Qualifier,TP", LEFT),
        ("Date,TSS,,BOD,,TP", LEFT),
        ("Date,TSS,BOD,,TP,", LEFT),
        ("Date,TSS,Qual,BOD,Qual,TP,Qual,Zinc", (*LEFT, "", "")),
        ("Date,TSS,Q,BOD,Q,TP", (OTHER, coded(BOD_SIGNS, "ND"), BOD, coded(TP_SIGNS, "ND"), TP)),
        ("Date,TSS,Cens,BOD,Cens,TP", (OTHER, coded(BOD_SIGNS, "y", "n"), BOD, coded(TP_SIGNS, "y", "n"), TP)),
        ("Date,BOD,Qual,TP,Qual,TSS", (BOD, BOD_SIGNS, TP, TP_SIGNS, OTHER)),
        ("Date,TSS,RL,BOD,RL,TP", (OTHER, "2", worded(BOD, BOD_SIGNS, "ND"), "0.1", worded(TP, TP_SIGNS, "ND"))),
    ],
)
def test_each_result_takes_its_own_neighbour(heading, columns):
    content = sheet(heading, *columns)
    assert read(content)[:2] == (BOD, BOD_SIGNS)
    assert read(content, "TP")[:2] == (TP, TP_SIGNS)
    assert read(content, "Flow" if "Flow" in heading else "TSS")[:2] == (OTHER, [""] * 6)


def test_flags_that_could_be_either_side_stop_and_the_advice_works():
    signs = coded([0, 0, 0, 1, 0, 0], "<")
    content = sheet("Date,TSS,Qual,BOD,Qual,TP", OTHER, signs, BOD, "", TP)
    with pytest.raises(InputError, match=r'before it or after it.*"Qual \(column C\)"'):
        fitted(content)
    assert read(content, qualifier="Qual (column C)")[1] == signs
    assert read(content, "TSS", qualifier="none")[1] == [""] * 6


@pytest.mark.parametrize("seed", range(20))
def test_no_sign_goes_to_the_wrong_result_in_silence(seed):
    random, days = np.random.default_rng(seed), [f"2024-01-{day:02}" for day in range(1, 21)]
    true = np.exp(random.normal(size=(4, 1)) + 0.6 * random.normal(size=20) + 0.5 * random.normal(size=(4, 20)))
    limits = np.quantile(true, random.uniform(0.03, 0.5), axis=1, keepdims=True)
    limits[-(seed % 2)] = 0
    values, signs = np.maximum(true, limits).round(3).tolist(), np.where(true < limits, "<", "").tolist()
    flags = signs[:3] if seed % 2 else signs[1:]
    columns = [values[0], *(each for pair in zip(flags, values[1:], strict=True) for each in pair)]
    found = read(sheet("Date,TSS,Qual,BOD,Qual,TP,Qual,COD", *columns, first=days))
    assert found[1] == signs[1] or "before it or after it" in found[2]


def test_units_before_their_results():
    assert fitted(sheet("Date,Flow,Unit,BOD,Unit,TP", OTHER, "mg/L", BOD, "ug/L", TP))[0].unit == "mg/L"
    assert "before it or after it" in fitted(sheet("Date,TSS,Unit,BOD,Unit,TP", OTHER, "mg/L", BOD, "ug/L", TP))[1]


def test_flags_of_namesakes_and_of_several_results_in_a_row():
    content = sheet("Date,BOD (raw),BOD flag,BOD (final),BOD flag", TP, TP_SIGNS, BOD, BOD_SIGNS)
    assert [read(content, name)[1] for name in ("BOD (raw)", "BOD (final)")] == [TP_SIGNS, BOD_SIGNS]
    content = sheet("Date,Parameter,Qual,Inlet,Qual,Outlet", "BOD", TP_SIGNS, TP, BOD_SIGNS, BOD)
    assert read(content, "Outlet", determinand="BOD")[1] == BOD_SIGNS
    assert "may be that of C" in read(sheet("Date,Qual,BOD,Value", BOD_SIGNS, BOD, OTHER))[2]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("heading", ["Q", "Qual", ""])
def test_samples_across_the_top_have_their_own_flags(order, heading):
    def row(name, values, signs):
        return ",".join([name, *(str(each) for pair in zip(values, signs, strict=True) for each in pair[::order])])

    days = [f"2024/1/{day}" for day in range(7, 13)]
    rows = [row("Analyte,Unit", days, [heading] * 6), row("BOD,mg/L", BOD, BOD_SIGNS), row("TP,mg/L", TP, TP_SIGNS)]
    assert read("\n".join(rows))[:2] == (BOD, BOD_SIGNS)


def test_advice_on_a_repeated_heading_names_its_letter():
    content = sheet("Date,Qual,BOD,Qual,TP", coded(BOD_SIGNS, "J"), BOD, TP_SIGNS, TP)
    assert '--qualifier "Qual (column B)=J"' in fitted(content)[1]
    assert read(content, qualifier="Qual (column B)=J")[1] == BOD_SIGNS


@pytest.mark.parametrize(
    "text",
    [
        *("20240313 1430", "20240313T143000", "20240313_1430", "2024-03-13 1430", "13/03/2024 14.30"),
        *("13MAR2024:14:30:00", "Wed Mar 13 14:30:00 2024", "13. März 2024 14:30", "2024-W11-3 14:30"),
    ],
)
def test_forms_of_a_date_with_its_time(text):
    assert set(date_readings(text).values()) == {datetime(2024, 3, 13, 14, 30)}


def test_persistence_does_not_depend_on_reading_the_dates():
    values = np.exp(np.sin(np.arange(300) / 25)).round(3).tolist()
    times = [datetime(2024, 1, 1) + timedelta(hours=hour) for hour in range(300)]

    def counted(heading, first, values=values):
        found, warned = fitted(sheet(f"{heading},BOD", values, first=first))
        return worth(evidence(found)[0]), warned

    expected = counted("Date", times)[0]
    assert expected < 10
    assert counted("Date", [f"{each:%Y%m%d %H%M}" for each in times])[0] == expected
    assert counted("No", range(300))[0] == expected
    count, warned = counted("Date", [f"{each:%Y~%j~%H~%M}" for each in times])
    assert count == expected
    assert "is not read as dates in 300" in warned
    count, warned = counted("No", range(300), sorted(values))
    assert count == 300
    assert "in order of size" in warned


def test_a_logger_whose_clock_starts_late():
    times = [f"{second}s after start" for second in range(30)] + [f"2024-01-01 {n // 6}:{n % 6}0" for n in range(90)]
    content = sheet("Timestamp,BOD,Time", (BOD * 20), [37] + [""] * 119, first=times)
    found, warned = fitted(content)
    assert found.n == 90
    assert "left out 30 with no date" in warned


@pytest.mark.parametrize(("word", "limit"), [("< R.L.", 2), ("<RL", 2), ("<MDL", 0.5), ("< reporting limit", 2)])
def test_a_result_takes_the_limit_that_it_names(word, limit):
    content = sheet("Date,Analyte,Result,MDL,Rpt Limit", "BOD", worded(BOD, BOD_SIGNS, word), "0.5", "2")
    assert read(content)[:2] == (worded(BOD, BOD_SIGNS, limit), BOD_SIGNS)


def test_no_advice_to_drop_a_limit():
    with pytest.raises(InputError, match="only a limit") as error:
        fitted(sheet("Date,BOD", worded(BOD, BOD_SIGNS, "<grenze")))
    assert "missing" not in str(error.value)


def test_loads_and_monthly_means_among_concentrations():
    rows = [f"2024-01-{day + 10},BOD,,{value},mg/L" for day, value in enumerate(BOD)]
    rows += [f"2024-01-{day + 10},BOD,,{value},lb/day" for day, value in enumerate([*OTHER, 15, 13])]
    content = "\n".join(["Date,Pollutant,Calculated Method,Result,Units", *rows, ""])
    with pytest.raises(InputError, match='--unit "mg/L"'):
        fitted(content)
    content += "2024-01-20,BOD,,ND,lb/day\n2024-01-31,BOD,Monthly Average (Mean),4.4,mg/L\n"
    assert read(content, unit="mg/L")[0] == BOD


def test_one_row_does_not_say_how_the_others_are_counted():
    with pytest.raises(InputError, match=r"the 5 that do not say.*mg/L as NO3.*mg/L as N"):
        fitted(sheet("Date,Analyte,Result,Units", "Nitrate", BOD, ["mg/L"] * 5 + ["mg/L as N"]), "Nitrate")


def test_a_discharge_is_not_pooled_with_its_receiving_water():
    with pytest.raises(InputError, match="different waters"):
        fitted(sheet("Date,Description,BOD", ["E-1 Combined Discharge", "Receiving Water"] * 3, OTHER))


def test_an_average_is_offered_before_an_extreme():
    with pytest.raises(InputError, match='"Average flow", "Max flow"'):
        fitted(sheet("Date,Max flow (l/s),Average flow (l/s)", OTHER, BOD), "flow")
