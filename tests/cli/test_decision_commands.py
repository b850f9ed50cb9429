"""The commands that lead from a result to a decision."""

import csv
import io
import json
import subprocess
import sys

import pytest

import stress
from support import STARTER, document, expects, inflow, lognormal, reach, save

PERMIT = ["permit", STARTER, "--inflow", "works", "--constituent", "ammonia", "-n", 500]


@pytest.fixture
def stored(tmp_path):
    """r.nc, whose every name a spreadsheet would run."""
    river = document(
        reach=[reach("=1+1")],
        inflow=[inflow("@works", "=1+1", nitrate=lognormal(2, 1))],
        standard=[{"name": "-limit", "constituent": "nitrate", "max": 3, "allowed": 0.1}],
    )
    stress.run(save(tmp_path, river), realisations=200, seed=1, output=tmp_path / "r.nc")


def test_a_permit_in_json(cli):
    found = json.loads(cli(*PERMIT, "--seed", 3, "--set", "inflow.works.ammonia.sd=1", "--format", "json").stdout)
    river = stress.load(STARTER).with_values({"inflow.works.ammonia.sd": 1})
    expected = stress.permit(river, "works", "ammonia", realisations=500, seed=3)
    assert [found[key] for key in ("mean", "sd", "p95", "load")] == [
        expected[key] for key in ("mean", "sd", "p95", "load")
    ]
    assert found["distribution"] == pytest.approx(lognormal(found["mean"], found["sd"]))


def test_an_impossible_permit_is_said_plainly(cli):
    hopeless = [*PERMIT, "--set", "inflow.river.ammonia=2"]
    assert cli(*hopeless).stdout.startswith("No limit on ammonia in works can succeed.")
    found = json.loads(cli(*hopeless, "--format", "json").stdout)
    assert (found["outcome"], found["mean"]) == ("impossible", None)


@expects("uncertain by over")
@pytest.mark.parametrize(
    "arguments",
    [
        ["percentiles", "r.nc", "-p", 95, "--method", "rank"],
        ["extent", "r.nc"],
        ["convergence", "r.nc"],
        ["apportion", "r.nc"],
        ["sensitivity", "r.nc"],
        ["sobol", "model.toml", "-n", 64],
        ["compare-scenarios", "r.nc", "--set", "inflow.@works.nitrate.mean=1"],
        ["compare-scenarios", "r.nc", "model.toml", "--concentrations"],
        ["permit", "r.nc", "--inflow", "@works", "--constituent", "nitrate"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_every_table_comes_in_every_format_with_names_as_text(cli, stored, arguments):
    table, as_csv, as_json = (cli(*arguments, "--format", each) for each in ("table", "csv", "json"))
    assert (table.returncode, as_csv.returncode, as_json.returncode) == (0, 0, 0)
    rows, objects = list(csv.DictReader(io.StringIO(as_csv.stdout))), json.loads(as_json.stdout)
    assert len(rows) == len(objects["inflows"] if arguments[0] == "permit" else objects) > 0
    assert not {"=1+1", "@works", "-limit"} & {cell for row in rows for cell in row.values()}


@pytest.mark.parametrize(
    "kind", sorted(set(stress.plot.__all__) - {"arrival", "breakthrough", "hydrograph", "reliability", "seasons"})
)
def test_every_plot_is_a_command(cli, stored, tmp_path, kind):
    assert cli("plot", kind, "r.nc").returncode == 0
    assert (tmp_path / f"r-{kind}.png").read_bytes().startswith(b"\x89PNG")


def test_a_page_never_replaces_an_input(cli, stored, tmp_path):
    (tmp_path / "odd.html").write_bytes((tmp_path / "r.nc").read_bytes())
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for arguments, expected in [
        (["report", "r.nc", "-o", "r.nc"], "ends in .html"),
        (["report", "odd.html"], "read from this file"),
        (["report", "r.nc", "-o", "absent/page.html"], "no folder"),
        (["report", "model.toml"], "not a netCDF file"),
        (["plot", "verdicts", "r.nc", "--reach", "x"], "does not take it"),
        (["plot", "profile", "r.nc", "--start", "x"], "no reach"),
    ]:
        ran = cli(*arguments)
        assert (ran.returncode, expected in ran.stderr) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert cli("report", "r.nc").returncode == 0
    assert {path.name for path in {*tmp_path.iterdir()} - {*before}} == {"r.html"}


def test_a_run_loads_no_library_of_the_analyses(tmp_path):
    code = (
        f"import sys, stress.cli; stress.cli.app(['run', {str(STARTER)!r}, '-n', '10'], standalone_mode=False); "
        "print([name for name in ('matplotlib', 'SALib', 'scipy.stats') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=tmp_path).endswith("[]\n")
