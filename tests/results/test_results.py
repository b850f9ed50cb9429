"""The Dataset and its file."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import stress
from outputs import cf_findings
from support import HAN, STARTER, expects, inflow, lognormal, model, reach

NAMES = ["\ud55c\uac15", "<b>x</b>", "=1+1", "007", "nan", " padded "]


def test_the_shape_of_a_result():
    result = stress.run(stress.load(STARTER).with_values({"output.profile": True}), realisations=5)
    shapes = {
        "concentration": ("reach constituent realisation", "f4"),
        "deterministic": ("reach constituent", "f8"),
        "flow": ("reach realisation", "f4"),
        "travel_time": ("reach realisation", "f4"),
        "worst": ("reach standard realisation", "f4"),
        "draw": ("input realisation", "f4"),
        "profile": ("tank constituent realisation", "f4"),
    }
    for name, (dims, dtype) in shapes.items():
        assert (result[name].dims, result[name].dtype) == (tuple(dims.split()), dtype)
    assert (result["profile"].values[[9, 25, 65]] == result["concentration"].values).all()
    assert result["tank_end"][10] == 500


def test_a_file_holds_what_memory_does(tmp_path):
    in_memory = stress.run(HAN, realisations=300)
    stress.run(HAN, realisations=300, output=tmp_path / "han.nc", chunk_size=64)
    for opener in (stress.open, xr.open_dataset):
        with opener(tmp_path / "han.nc") as stored:
            xr.testing.assert_identical(stored, in_memory.assign_attrs(request=stored.attrs["request"]))
    assert [path.name for path in tmp_path.iterdir()] == ["han.nc"]


def test_names_stay_text(tmp_path):
    river = model(
        title=NAMES[0], reach=[reach(name) for name in NAMES], inflow=[inflow(NAMES[0], NAMES[0], do=lognormal(8, 1))]
    )
    stress.run(river, output=tmp_path / "names.nc")
    with xr.open_dataset(tmp_path / "names.nc") as stored:
        assert stored["reach"].values.tolist() == NAMES
        assert stored["concentration"].sel(reach=NAMES[0], constituent="do")["units"] == "mg/L"
        assert stored["input"] == f"inflow.{NAMES[0]}.do"
        assert stored.attrs["title"] == NAMES[0]


@expects("has no rate")
def test_a_result_alone_runs_again(tmp_path):
    river = model(inflow=[inflow(bod=lognormal("2 mg/L", 1))], residence_time={"cv": 0.2})
    first = stress.run(river, realisations=77, output=tmp_path / "first.nc")
    assert stress.run(tmp_path / "first.nc").equals(first)
    assert stress.run(river, realisations=77).attrs["seed"] != first.attrs["seed"]


def test_a_result_saved_by_xarray_opens(tmp_path):
    result = stress.run(STARTER, realisations=20).isel(realisation=[3, 5, 11])
    result.to_netcdf(tmp_path / "part.nc")
    with stress.open(tmp_path / "part.nc") as stored:
        assert stored.equals(result)


def test_a_newer_format_is_refused(tmp_path):
    stress.run(STARTER, realisations=1, output=tmp_path / "river.nc")
    with netCDF4.Dataset(tmp_path / "river.nc", "a") as file:
        file.format_version = np.int32(99)
    with pytest.raises(stress.InputError, match="format 99"):
        stress.open(tmp_path / "river.nc")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("options", [{}, {"summary": True}, {"deterministic": True}])
@pytest.mark.parametrize("bare", [False, True])
def test_files_meet_the_cf_conventions(tmp_path, options, bare):
    river = model() if bare else stress.load(HAN).with_values({"output.profile": True})
    stress.run(river, realisations=40, output=tmp_path / "river.nc", **options)
    assert cf_findings(tmp_path / "river.nc") == set()
