"""A result that has been transposed, cut or saved again gives the right answer, or is refused."""

import numpy as np
import pytest
import xarray as xr

import stress
from outputs import axes
from spills import off_rating, spilt
from stress.results import steady_frame, transient_frame
from stress_kernels.steady.tanks import SteadyLayout
from stress_kernels.transport.stations import TransientLayout
from support import STARTER, expects, same_bits

ASKED = {
    "exceedance": stress.exceedance,
    "percentiles": lambda result: stress.percentiles(result, variable="worst"),
    "failure_anywhere": stress.failure_anywhere,
    "failing_length": stress.failing_length,
    "convergence": stress.convergence,
    "sensitivity": stress.sensitivity,
}
RIVERS = {
    "steady": lambda: stress.run(STARTER, realisations=400),
    "summary": lambda: stress.run(STARTER, realisations=400, summary=True),
    "at means": lambda: stress.run(STARTER, deterministic=True),
    "unsolved": lambda: stress.run(off_rating(False)),
    "transient": lambda: stress.run(spilt()),
}


def answers(result):
    found = {}
    for name, ask in ASKED.items():
        try:
            found[name] = ask(result)
        except stress.InputError:
            continue
    return found


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name, each in expected.items():
        xr.testing.assert_allclose(found[name].reindex_like(each), each, rtol=1e-9)


@pytest.fixture(scope="module")
def starter():
    return stress.run(STARTER, realisations=2000)


@expects("Too few cells", "realisations failed")
@pytest.mark.parametrize("kind", RIVERS)
def test_answers_do_not_depend_on_how_a_result_is_arranged(kind, tmp_path):
    result, chance = RIVERS[kind](), np.random.default_rng(1)
    expected = answers(result)
    shuffled = result.isel({dim: chance.permutation(size) for dim, size in result.sizes.items()}).transpose()
    shuffled.to_netcdf(tmp_path / "again.nc")
    assert len(expected) >= 3
    for each in (result.transpose(), shuffled, tmp_path / "again.nc", str(tmp_path / "again.nc")):
        assert_same(answers(each), expected)
    assert stress.write_report(tmp_path / "again.nc", tmp_path / "page.html").exists()


@expects("Too few cells", "is a selection", "realisations failed")
@pytest.mark.parametrize("kind", RIVERS)
def test_one_label_is_as_good_as_a_list_of_one(kind, tmp_path):
    result = RIVERS[kind]()
    last = {dim: result[dim].values[-1] for dim in result["applies"].dims}
    listed, picked = answers(result.sel({dim: [name] for dim, name in last.items()})), result.sel(last)
    picked.to_netcdf(tmp_path / "picked.nc")
    for each in (picked, tmp_path / "picked.nc"):
        assert_same(
            answers(each),
            {name: found.sel(last) if "standard" in found.dims else found for name, found in listed.items()},
        )


def test_a_failing_length_takes_its_axes_by_name(starter):
    assert stress.failing_length(starter.transpose())["failing"] == 28_000
    long = starter.where(starter["length"] > 10_000, drop=True)
    assert stress.failing_length(long)["failing"] == 20_000


def test_where_is_refused_with_what_to_do_instead(starter):
    is_low = starter["flow"].sel(reach="upper", drop=True) < 2
    for name in ASKED.keys() - {"percentiles"}:
        for drop in (False, True):
            with pytest.raises(stress.InputError, match="with isel, not with where"):
                ASKED[name](starter.where(is_low, drop=drop))
    assert stress.exceedance(starter.isel(realisation=is_low.values)).attrs["realisations"] == is_low.sum()


@expects("realisations repeat")
def test_a_selection_of_realisations_is_never_undone(starter, tmp_path, cli):
    low = starter.isel(realisation=(starter["flow"].sel(reach="upper") < 2).values)
    low.to_netcdf(path := tmp_path / "low.nc")
    resampled = starter.isel(realisation=np.random.default_rng(1).integers(0, 2000, 2000))
    for source, expected in ((low, "holds 392 of its 2,000"), (path, "holds 392 of"), (resampled, "not the 2,000")):
        for ask in (
            lambda each: stress.apportion(each, "ammonia"),
            lambda each: stress.permit(each, "works", "ammonia"),
            lambda each: stress.compare_scenarios(STARTER, each),
            stress.sobol_indices,
        ):
            with pytest.raises(stress.InputError, match=expected):
                ask(source)
    for line in ("apportion", "permit --inflow works --constituent bod", "compare-scenarios --set run.seed=2", "sobol"):
        assert "holds 392 of" in cli(*line.split(), path, "--set", "title=x").stderr
    with pytest.warns(stress.StressWarning, match="holds 392 of .* the whole run is run again"):
        assert stress.run(path).equals(starter)


@expects("Too few cells")
def test_a_selection_of_places_or_times_that_cannot_be_honoured_is_named(starter):
    with pytest.warns(stress.StressWarning, match="covers every reach"):
        stress.permit(starter.sel(reach=["lower"]), "works", "ammonia")
    with pytest.warns(stress.StressWarning, match="those of the whole run"):
        stress.exceedance(stress.run(spilt()).sel(time=slice(0, 600)))


@pytest.mark.parametrize("options", [{}, {"deterministic": True}, {"summary": True}, {"only": 7}], ids=str)
def test_a_result_runs_again_as_the_same_kind_of_run(options, tmp_path, cli):
    first = stress.run(STARTER, output=tmp_path / "first.nc", **options)
    assert cli("run", "first.nc", "-o", "again.nc", "--set", "title=Again").returncode == 0
    for again in (stress.run(first), stress.run(tmp_path / "first.nc"), stress.open(tmp_path / "again.nc")):
        assert same_bits(again, first)
    assert stress.run(first, realisations=50, summary=False).equals(stress.run(STARTER, realisations=50))
    assert stress.run(stress.load(first)).sizes["realisation"] == 10_000


@expects("Correlated inputs")
def test_every_analysis_takes_one_place_or_a_list(starter, tmp_path):
    starter.to_netcdf(path := tmp_path / "starter.nc")
    cleaner = stress.load(starter).with_values({"inflow.works.bod.mean": 10})
    asked = [
        *(getattr(stress, name) for name in ASKED),
        stress.apportion,
        lambda source, **place: stress.permit(source, "works", "ammonia", **place),
        lambda source, **place: stress.compare_scenarios(source, cleaner, **place),
        lambda source, **place: stress.sobol_indices(source, samples=2048, **place),
    ]
    for ask in asked:
        one = ask(path, reach="lower")
        xr.testing.assert_equal(one, ask(starter, reach=["lower"]))
        assert "reach" not in one.dims or one.equals(ask(starter).sel(reach=["lower"]))
        with pytest.raises(stress.InputError, match='Did you mean "lower"'):
            ask(starter, reach=["town", "lowr"])
    for name in set(stress.plot.__all__) - {"arrival", "breakthrough", "hydrograph", "reliability", "seasons"}:
        assert getattr(stress.plot, name)(path, ax=axes()).has_data()


def test_the_kernels_name_only_variables_that_a_result_may_have():
    """A misspelt one would be left out in silence."""
    for layout, frame in ((SteadyLayout, steady_frame), (TransientLayout, transient_frame)):
        assert set(layout._fields) <= {each.name for each in frame.VARIABLES}


@pytest.mark.parametrize("change", [{"inflow.works.ammonia.mean": 1}, {"inflow.works.ammonia.sd": 1}])
def test_a_result_taken_from_a_join_is_not_run_again_as_another(starter, change):
    other = stress.run(stress.load(starter).with_values(change))
    both = xr.concat([starter, other], "scenario", data_vars="all")
    stress.apportion(both.isel(scenario=0), "ammonia")
    for ask in (stress.run, lambda result: stress.apportion(result, "ammonia")):
        with pytest.warns(stress.StressWarning, match="does not give its values"):
            ask(both.isel(scenario=1))


@expects("Too few cells")
def test_relabelled_results_are_read_or_refused(starter):
    with pytest.raises(stress.InputError, match='no reach "A"'):
        stress.sensitivity(starter.assign_coords(reach=["A", "B", "C"]))
    assert stress.plot.profile(starter.sel(reach=["town", "lower"]), "ammonia", ax=axes()).lines
    result = stress.run(spilt().with_values({"time.start": "2024-06-01"}), realisations=20)
    dated = result.assign_coords(time=np.datetime64("2024-06-01") + result["time"].values.astype("m8[s]"))
    first, second = (stress.plot.breakthrough(each, ax=axes()).lines[0].get_xydata() for each in (result, dated))
    assert (first == second).all()


def test_edited_standards_and_joins_along_the_realisations_are_noticed(starter):
    looser = starter.assign_coords(limit=starter["limit"] * 2)
    with pytest.warns(stress.StressWarning, match="standards have been changed"):
        stress.permit(looser, "works", "ammonia")
    other = stress.run(stress.load(starter).with_values({"rates.ammonia_oxidation": 0.3}))
    rules = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
    halves = [starter.isel(realisation=slice(1000)), other.isel(realisation=slice(1000, None))]
    with pytest.warns(stress.StressWarning, match="does not give its values"):
        stress.apportion(xr.concat(halves, "realisation", **rules), "ammonia")
    with pytest.warns(stress.StressWarning, match="1,000 of these realisations repeat"):
        stress.exceedance(xr.concat([starter, halves[0]], "realisation", **rules))
