"""A label says as much of a result as a heading does, and no ion's formula passes in silence."""

import numpy as np
import pytest
from sheets import DAYS, VALUES, fitted, loaded, saved, sheet, warned_by

import stress
from support import inflow, model

MEAN = np.mean(VALUES)
N_IN_NO3, N_IN_NH4 = 14.007 / 62.004, 14.007 / 18.039


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def long(heading, label, *others, unit=",mg/L"):
    rows = [
        f"{day},{each},{value * (1 if each == label else 9)}{unit}"
        for day, value in zip(DAYS, VALUES, strict=True)
        for each in (label, *others)
    ]
    return "\n".join([heading, *rows])


@pytest.mark.parametrize("others", [["BOD5"], ["Qux", "Quux"], []], ids=["known", "unknown", "alone"])
@pytest.mark.parametrize("heading", ["Date,Test,Result,Unit", "Date,Wskaznik,Wynik,Unit"])
def test_a_label_that_picks_rows_gives_their_basis(heading, others):
    _, key, column, _ = heading.split(",")
    content, where = long(heading, "Ammonium as NH4", *others), {key: "Ammonium as NH4"}
    fit, warned = fitted(content, column, where=where)
    assert (fit.mean, fit.unit, warned) == (pytest.approx(MEAN), "mg/L as NH4", "")
    found, warned = loaded(content, "ammonia", column, where=where)
    assert (np.mean(found["values"]), warned) == (pytest.approx(MEAN * N_IN_NH4, rel=1e-3), "")


@pytest.mark.parametrize(
    ("label", "unit"),
    [
        ("Zink (ug/l)", "ug/L"),
        ("Abfluss (cfs)", "ft3/s"),
        ("mg/L as NO3", "mg/L as NO3"),
        ("Outfall N", ""),
    ],
)
def test_a_label_gives_its_unit(label, unit):
    assert fitted(long("Date,Was,Wynik", label, "Qux", "Quux", unit=""), "Wynik", where={"Was": label})[0].unit == unit


def test_pooled_labels_each_keep_their_basis():
    content = sheet(
        "Date,Was,Wynik (mg/L)",
        ["Nitrate as N", "Nitrate as NO3"] * 3,
        [1, 1 / N_IN_NO3, 2, 2 / N_IN_NO3, 3, 3 / N_IN_NO3],
    )
    assert fitted(content, "Wynik", where={"Was": "*"})[0].mean == pytest.approx(2, rel=1e-3)


def test_a_label_of_logarithms_stops():
    with pytest.raises(stress.InputError, match="logarithms"):
        fitted(long("Date,Was,Wynik,Unit", "log10 E. coli", "Qux"), "Wynik", where={"Was": "log10 E. coli"})


def test_determinands_are_known_by_their_names():
    fit, warned = fitted(long("Data,Parametro,Valore,UM", "Nitrati (NO3)", "BOD5"), "Nitrati (NO3)")
    assert (fit.mean, fit.unit, warned) == (pytest.approx(MEAN), "mg/L as NO3", "")


def test_a_treatment_is_no_determinand():
    content = long("Date,Added,Chlorophyll (ug/L)", "Nitrate as NO3", "Phosphate", unit="")
    fit, warned = fitted(content, "Chlorophyll", where={"Added": "Nitrate as NO3"})
    assert (fit.mean, fit.unit, warned) == (pytest.approx(MEAN), "ug/L", "")


@pytest.mark.parametrize("name", ["Azoto ammoniacale (come NH4)", "Nitrógeno amoniacal (como NH4)", "Ammonia as NH4"])
def test_a_stated_ion_is_converted(name):
    found, warned = loaded(sheet(f"Date,{name} (mg/L)", VALUES), "ammonia", name)
    assert (np.mean(found["values"]), warned) == (pytest.approx(MEAN * N_IN_NH4, rel=1e-3), "")


@pytest.mark.parametrize(
    ("name", "ion"),
    [
        ("Azot amonowy (jako NH4)", "NH4"),
        ("Kväve som NO₃", "NO3"),
        ("Ammoniacal nitrogen (NH4)", "NH4"),
        ("Fosfor w P2O5", "P2O5"),
    ],
)
def test_any_other_formula_warns_and_the_advice_works(name, ion):
    for content, column, options in (
        (sheet(f"Date,{name} (mg/L)", VALUES), name, {}),
        (long("Date,Was,Wynik,Unit", name, "Qux"), "Wynik", {"where": {"Was": name}}),
    ):
        assert f'--unit "mg/L as {ion}"' in fitted(content, column, **options)[1]
        fit, warned = fitted(content, column, unit=f"mg/L as {ion}", **options)
        assert (fit.mean, fit.unit, warned) == (pytest.approx(MEAN), f"mg/L as {ion}", "")


@pytest.mark.parametrize(
    ("name", "unit", "warns"),
    [
        ("Nitrate as NO3", "mg N/L", True),
        ("Nitrate-N (as NO3)", "mg/L", True),
        ("NH4-N (som NH4)", "mg/L", True),
        ("Zinc (ug/L)", "mg/L", True),
        ("Nitrate (NO3)", "mg N/L", False),
        ("Nitrate (as NO3-N)", "mg/L", False),
        ("Zinc (HNO3 digest)", "mg/L", False),
    ],
)
def test_a_name_at_odds_with_the_unit_warns(name, unit, warns):
    warned = fitted(sheet("Date,Parameter,Result,Unit", name, VALUES, unit), name)[1]
    assert "may say otherwise" in warned if warns else not warned


def test_observations_are_found_whatever_they_are_counted_as():
    river = model(inflow=[inflow(ammonia=1)])
    reach = river.to_dict()["reach"][0]["name"]
    for content in (
        sheet("Date,reach,Ammonia as NH4 (mg/l)", reach, VALUES),
        sheet("Date,reach,Test,Result,Unit", reach, "Ammonia as NH4", VALUES, "mg/l"),
    ):
        found, _ = warned_by(lambda content=content: stress.read_observations(saved(content), river))
        assert found["value"].mean() == pytest.approx(MEAN * N_IN_NH4, rel=1e-3)


def test_a_flag_may_be_joined_to_its_determinands_name():
    assert (
        fitted(sheet("Date,tn(mg/L),tp(mg/L),tpq", VALUES, VALUES, ["U", "", "", "", "", "U"]), "tp")[0].censored == 2
    )


def test_a_date_is_carried_down_to_the_other_of_a_pair():
    days = [each for day in DAYS for each in (day, "")]
    content = sheet("Date,Sample,BOD (mg/L)", ["U/S", "D/S"] * 6, [v * k for v in VALUES for k in (1, 2)], first=days)
    with pytest.raises(stress.InputError, match=r"U/S.*D/S"):
        fitted(content)
    assert fitted(content, where={"Sample": "D/S"})[0].mean == pytest.approx(2 * MEAN)


def test_imperial_gallons_in_a_title_are_named():
    title = "Flows in million imperial gallons per day\n"
    warned = fitted(title + sheet("Date,Flow (mgd)", VALUES), "flow")[1]
    assert "If it is in imgd" in warned and "convert" not in warned
    found, _ = loaded(title + sheet("Date,Flow (imgd)", VALUES), "flow", "flow")
    assert np.mean(found["values"]) == pytest.approx(MEAN * 4546.09 / 86400)


def test_a_name_in_another_row_of_headings_is_pointed_to():
    content = "Date,Place (mg/L),Place (mg/L)\n" + sheet("2024-01-01,CSO 1,CSO 2", VALUES, [1] * 6)
    with pytest.raises(stress.InputError, match="--header 2"):
        fitted(content, "CSO 1")
    assert fitted(content, "CSO 1", header=2)[0].mean == pytest.approx(MEAN)


def test_a_row_of_limits_serves_its_own_kind():
    def content(mark):
        return sheet("Date,BOD (mg/L)", [1, mark, *VALUES[1:]], first=["LOD", *DAYS])

    assert fitted(content("<LOD"))[0].mean == fitted(content("<1"))[0].mean
    with pytest.raises(stress.InputError, match="no limit"):
        fitted(content("<LOQ"))


def test_micromolar_is_a_unit():
    assert fitted(sheet("Date,Zinc (Micromolar)", VALUES), "Zinc")[0].unit == "umol/L"
