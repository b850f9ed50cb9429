"""Importing OTIS decks."""

import re
import tomllib

import numpy as np
import pytest

import stress
from channels import once
from decks import flood, write_deck
from otis_reference import solve
from stress.model.files.toml_writing import write_model
from stress.readers.otis import read_deck
from support import CONFIGS, expects, outside_data

TWO_SOLUTES = {
    "boundary": ((8.0, 1.0, 0.2), (8.2, 9.0, 3.0), (8.8, 1.0, 0.5)),
    "flows": ((0.0,), (0.02,), (0.0, 0.0, 0.3, 0.0, 0.0), (2e-5, 1e-5, 0.4, 2.0, 0.1)),
    "decay": ((1e-4, 0.0), (2e-4, 5e-4), (0.0, 3e-4), (5e-5, 0.0)),
    "sorption": ((0.0,) * 5, (0.0,) * 5, (2e-4, 1e-3, 4e4, 7e-5, 0.2), (1e-4, 0.0, 2e4, 7e-5, 0.0)),
}


def gap(found, expected):
    """The worst difference at any station, as a share of its peak."""
    return (np.abs(found - expected).max(axis=0) / expected.max(axis=0)).max()


def channel(river, solute=0):
    return once(river)["deterministic"].values[..., solute]


def printed(path):
    return np.loadtxt(re.sub(r"(?<=\d)([-+]\d{3})", r"E\1", path.read_text()).splitlines())


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        TWO_SOLUTES,
        {"origin": 40.0, "interpolates": 0, "locations": (100.9, 140.0, 280.0)},
        {"kind": 2, "boundary": ((9.0, 0.02), (8.0, 0.2), (8.5, 0.1), (8.5, 0.0))},
        {"kind": 3, "boundary": ((7.0, 0.0), (8.5, 3.0), (8.6, 9.0), (12.0, 0.0))},
        {"flows": flood()},
        {"flows": flood(), "kind": 2},
    ],
)
def test_a_deck_runs_as_otis_would_run_it(tmp_path, keys):
    folder = write_deck(tmp_path / "deck", **keys)
    imported = stress.import_otis(folder, tmp_path / "model.toml")
    assert stress.load(tmp_path / "model.toml").to_dict() == imported.to_dict()
    for solute in range(len(imported.to_dict()["substance"])):
        assert gap(channel(imported, solute), solve(read_deck(folder), solute=solute)) < 0.01


@expects("When the run ends")
def test_a_steady_deck_gives_a_station_for_each_segment(tmp_path):
    folder = write_deck(tmp_path, clock=(0.0,) * 4, decay=((1e-3, 1e-4), (3e-4, 0.0)))
    result = once(stress.import_otis(folder))
    assert result["station"].values[:4].tolist() == ["60 m", "200 m", "0.5 m", "1.5 m"]
    assert gap(result["deterministic"].values[0, 2:, 0], solve(read_deck(folder))) < 0.005


def test_a_pulse_briefer_than_a_segment_keeps_its_mass(tmp_path):
    keys = {"clock": (0.001, 0.0005, 0.0, 0.5), "reaches": ((40, 40.0, 0.2, 0.1, 0.0),), "locations": (15.0,)}
    pulse = {"boundary": ((0.0, 0.0), (0.001, 1e3), (0.0015, 0.0)), "flows": ((0.0,), (0.02,), (0.0, 0.0, 0.2, 0.0))}
    assert channel(stress.import_otis(write_deck(tmp_path, **keys, **pulse))).sum() == pytest.approx(500, rel=0.004)


@expects("Too few cells", "When the run ends")
@pytest.mark.parametrize(
    ("name", "count"), [("bonanno", 2500), ("uvas_chloride_fine", 40), ("uvas_strontium_fine", 40)]
)
def test_otis_own_output(name, count):
    """Over the first rows, which hold the steepest fronts."""
    folder = outside_data(f"otis/{name}")
    imported, rows = stress.import_otis(folder), printed(next(folder.glob("solute*.out")))
    clock = imported.to_dict()["time"]
    assert clock["duration"] / clock["output_step"] == pytest.approx(len(rows) - 1)
    result, rows = once(imported.with_values({"time.duration": (count - 1) * clock["output_step"]})), rows[:count]
    np.testing.assert_allclose(rows[0, 0] + result["time"] / 3600, rows[:, 0], rtol=1e-6)
    assert gap(result["deterministic"].values[..., 0], rows[:, 1 : 1 + result.sizes["station"]]) < 0.01
    if "sorbed" in result:
        assert gap(result["deterministic_sorbed"].values[..., 0], printed(folder / "sorb.out")[:count, 1:]) < 0.01
        assert gap(result["deterministic_storage_concentration"].values[..., 0], rows[:, 6:]) < 0.01


@expects("When the run ends", "longer than 2 DISP")
def test_otis_own_steady_output():
    folder = outside_data("otis/st_kevin_iron_steady")
    assert gap(channel(stress.import_otis(folder))[0, 1:], printed(folder / "solute.out")[:, 1]) < 0.01


def test_the_unsteady_deck_differs_by_otis_own_step():
    folder = outside_data("otis/synthetic_unsteady")
    deck, rows = read_deck(folder), printed(folder / "solute.out")[:, 1:6]
    assert gap(solve(deck), rows) < 0.002
    assert gap(channel(stress.import_otis(folder)), solve(deck, finer_steps=40)) < 0.01


def test_files_as_windows_leaves_them(tmp_path, cli):
    folder = write_deck(tmp_path / "brook")
    expected = stress.import_otis(folder).to_dict()
    edit(folder / "params.inp", " 2.000000E-03", "2.0D-3       TSTEP, in hours")
    edit(folder / "params.inp", " 6.000000E+01", "      .6+02")
    for path in list(folder.iterdir()):
        content = b"# \xb5g/L\r\n" + path.read_bytes().replace(b"\n", b"\r\n")
        path.unlink()
        (folder / path.name.upper()).write_bytes(content)
    assert cli("import", folder).returncode == 0
    assert cli("import", folder / "control.inp", "-o", "other.toml").returncode == 0
    assert stress.load("brook.toml").to_dict() == stress.load("other.toml").to_dict() == expected
    assert "already exists" in cli("import", folder).stderr
    assert cli("import", folder, "-o", folder / "Q.INP").returncode == 2


@pytest.mark.parametrize(
    ("keys", "change", "said"),
    [
        ({"downstream_flux": 0.01}, None, "DSBOUND = 0.01 is not carried over"),
        ({"decay": ((-1e-4, 0.0), (0.0, 0.0))}, None, "LAMBDA or LAMBDA2 of solute 1 in reach 1 is negative"),
        ({"boundary": ((8.0, 0.0), (8.2, -0.1))}, None, "USBC is negative"),
        ({"boundary": ((8.0, 0.0), (8.201, 1.0))}, None, "USTIME 8.201 falls between"),
        ({"reaches": ((10, 100.0, 0.01, 0.1, 0.0), (75, 150.0, 0.4, 0.3, 0.0))}, None, "segments of reach1 are longer"),
        ({}, (" 2.000000E+02", "          200"), 'PRTLOC "200" has no decimal point, so OTIS reads it as 2,'),
        ({}, (" 6.000000E+01", "  6.000000E+01"), "PRTLOC runs past column 13"),
        ({}, (" 0.000000E+00\n", "\n"), "line 8: is blank"),
    ],
)
def test_nothing_is_dropped_silently(tmp_path, keys, change, said):
    folder = write_deck(tmp_path, **keys)
    if change:
        edit(folder / "params.inp", *change)
    with pytest.warns(stress.StressWarning, match=re.escape(said)):
        stress.import_otis(folder, tmp_path / "model.toml")
    assert said in " ".join((tmp_path / "model.toml").read_text("utf-8").replace("#", "").split())


@pytest.mark.parametrize(
    ("keys", "change", "cause"),
    [
        ({"locations": (249.5,)}, None, "params.inp, line 15: PRTLOC 249.5 is past"),
        ({"kind": 4}, None, "IBOUND, in columns 6 to 10: found 4"),
        ({"kind": 3}, None, "last USTIME must be at least TFINAL"),
        ({"boundary": ((8.0, 0.0), (9.0, 1.0), (8.5, 0.0))}, None, "earlier than the one before"),
        ({"reaches": ((100, 300.0, 0.2, 0.0, 0.0),)}, None, "AREA2.*must be above 0"),
        ({"reaches": ((99_999, 100.0, 0.2, 0.1, 0.0),) * 3}, None, "the limit is 200,000"),
        ({"flows": flood(3)}, None, "q.inp, line 17: the flows end here, at hour 9.5"),
        ({"flows": ((0.0,), (0.02,), (0.0, 1e-3, 0.3, 0.0))}, None, "takes more than the stream has"),
        ({"flows": ((0.0,), (0.02,))}, None, "the file ends here, before QLATIN"),
        ({}, (" 1.100000E+01", "           11"), "(?s)TFINAL is 0.00011.*no decimal point"),
        ({}, ("  100 1.000000E+02 2.000000E-01", "100 100.0 0.2"), "line 11: RCHLEN.*fixed widths"),
    ],
)
def test_a_faulty_deck_is_refused_with_its_place(tmp_path, keys, change, cause):
    folder = write_deck(tmp_path, **keys)
    if change:
        edit(folder / "params.inp", *change)
    with pytest.raises(stress.InputError, match=cause):
        stress.import_otis(folder, tmp_path / "model.toml")
    assert not (tmp_path / "model.toml").exists()


def test_missing_files_are_named(tmp_path):
    with pytest.raises(stress.InputError, match=r"has no control\.inp"):
        stress.import_otis(tmp_path)
    (write_deck(tmp_path) / "q.inp").unlink()
    with pytest.raises(stress.InputError, match=r'line 3: there is no flow file "q\.inp"'):
        stress.import_otis(tmp_path)


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.stem)
def test_any_model_is_written_as_it_is(tmp_path, path):
    document = stress.load(path).to_dict() | {"title": 'A "river"\nof 한강'}
    document["substance"] = document.get("substance", {}) | {"[2,4-D.] x": {"decay": 1e-7}}
    write_model(tmp_path / "model.toml", document, ["two\nlines"], {})
    assert tomllib.loads((tmp_path / "model.toml").read_text("utf-8")) == document
