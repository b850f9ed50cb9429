"""What one release accepts and stores, every later one must too. Add to these lists and files; never change them."""

import inspect
import json

import pytest
import typer
import xarray as xr

import stress
from stress.cli import app
from support import ROOT, expects

STORED = ROOT / "tests" / "stored"


def public_interface():
    """Each function with its parameters, and each command with its flags."""
    functions = {name: getattr(stress, name) for name in stress.__all__}
    functions |= {f"plot.{name}": getattr(stress.plot, name) for name in stress.plot.__all__}
    functions |= {f"Model.{name}": getattr(stress.Model, name) for name in vars(stress.Model) if name[0] != "_"}
    found = {
        name: list(inspect.signature(each).parameters) if inspect.isroutine(each) else []
        for name, each in functions.items()
    }
    for name, command in typer.main.get_command(app).commands.items():
        found[f"stress-wq {name}"] = [flag for parameter in command.params for flag in parameter.opts if flag[0] == "-"]
    return found


def test_the_public_interface_is_all_still_there_and_nothing_is_public_by_accident():
    promised, found = json.loads((STORED / "interface.json").read_text()), public_interface()
    assert set(found) == set(promised)
    for name, parameters in promised.items():
        assert [each for each in found[name] if each in parameters] == parameters, name


@expects("When the run ends")
@pytest.mark.parametrize("path", sorted(STORED.glob("*.nc")), ids=lambda path: path.stem)
def test_a_stored_result_opens_whole_and_runs_again(path):
    with stress.open(path) as stored, xr.open_dataset(path) as plain:
        assert stored.equals(plain)
        assert set(stress.exceedance(stored)["verdict"].values.flat) <= {"pass", "fail", "undecided", ""}
        again = stress.run(path, summary=stored.attrs["kind"] == "summary")
        assert set(stored.variables) <= set(again.variables)
        xr.testing.assert_allclose(again["deterministic"], stored["deterministic"], rtol=1e-3, atol=1e-6)
