"""An analysis gives the same bits on any cores, shows its progress, and counts its cores against the limit on time."""

import re
import sys
from functools import partial

import pytest
import tqdm
from distributed import get_task_stream

import stress
from catchments import random_catchment
from routine_samples import TRUTH, recorded_model, sampled, weather
from stress.engine.execution import crew
from support import STARTER, same_bits, save
from synthetic import SAG, sag_model, sag_truth, with_noise

pytestmark = pytest.mark.filterwarnings("ignore::stress.StressWarning")


def catchment(seed, strength=1):
    return stress.Model.from_dict(random_catchment(seed, strength=strength))


def calibrated(**options):
    found = stress.calibrate(sag_model(), with_noise(sag_truth(), 1, sd=0.2), list(SAG), **options)
    return found.parameters.to_xarray()


def calibrated_on_rounds(**options):
    days = weather(1, 60)
    return stress.calibrate(recorded_model(days), sampled(days, limit=3), list(TRUTH), **options).parameters.to_xarray()


ANALYSES = {
    "permit by a percentile": lambda **options: stress.permit(
        STARTER, "works", "ammonia", realisations=40_000, **options
    ),
    "permit by a mean": lambda **options: stress.permit(catchment(7), "w3", "x", realisations=9000, **options),
    "few sources": lambda **options: stress.apportion(STARTER, realisations=40_000, **options),
    "many sources": lambda **options: stress.apportion(catchment(6, 6), realisations=9000, **options),
    "sobol": lambda **options: stress.sobol_indices(STARTER, samples=256, **options),
    "scenarios": lambda **options: stress.compare_scenarios(
        catchment(2), catchment(2, 2), realisations=9000, **options
    ),
    "calibration": calibrated,
    "calibration on routine samples": calibrated_on_rounds,
}


@pytest.mark.parametrize("name", ANALYSES)
def test_threads_and_a_cluster_change_no_bit(name, client):
    alone = ANALYSES[name](workers=1)
    with get_task_stream(client) as stream:
        clustered = ANALYSES[name](client=client)
    assert stream.data
    for other in (clustered, ANALYSES[name](workers=3)):
        assert same_bits(alone, other)
        assert alone.attrs == other.attrs
    with pytest.raises(stress.InputError, match="cannot be combined with a cluster"):
        ANALYSES[name](client=client, workers=2)


@pytest.mark.parametrize(
    "arguments",
    [
        ("permit", STARTER, "--inflow", "works", "--constituent", "ammonia", "-n", 2000),
        ("apportion", STARTER, "-n", 2000),
        ("sobol", STARTER, "-n", 128),
        ("compare-scenarios", STARTER, "--set", "inflow.works.bod=5", "-n", 2000),
        ("calibrate", "model.toml", "observed.csv", *SAG, "-o", "fitted.toml"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_each_command_takes_a_scheduler(arguments, client, cli, tmp_path):
    save(tmp_path, sag_model().to_dict())
    with_noise(sag_truth(), 1, sd=0.2).to_csv(tmp_path / "observed.csv", index=False)
    with get_task_stream(client) as stream:
        clustered = cli(*arguments, "--format", "csv", "--scheduler", client.scheduler.address, "--quiet")
    assert stream.data
    assert (clustered.returncode, clustered.stdout) == (0, cli(*arguments, "--format", "csv").stdout)


@pytest.mark.parametrize("name", ANALYSES)
def test_progress_is_shown_to_whoever_watches(name, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    start = tqdm.tqdm.__init__
    monkeypatch.setattr(
        tqdm.tqdm, "__init__", lambda self, **keys: start(self, **keys | {"delay": 0, "mininterval": 0})
    )
    ANALYSES[name](progress=False)
    assert "realisations/s" not in capsys.readouterr().err
    ANALYSES[name]()
    assert re.search(r"\d[kM]? realisations/s", capsys.readouterr().err)


def test_the_limit_on_time_counts_the_cores(monkeypatch, client):
    compare = partial(stress.compare_scenarios, STARTER, STARTER, realisations=100_000)
    asked, require_time = [], crew.Crew.require_time
    with monkeypatch.context() as patch:
        patch.setattr(crew.Crew, "require_time", lambda self, *given: asked.append(given) or require_time(self, *given))
        expected = compare(workers=1)
    monkeypatch.setattr(crew, "MOST_HOURS", 0.75 * asked[0][0] / 3600)
    with pytest.raises(stress.InputError, match=r"would take one core .* or use more cores"):
        compare(workers=1)
    assert same_bits(compare(workers=2), expected)
    assert same_bits(compare(client=client), expected)
    monkeypatch.setattr(crew, "MOST_HOURS", 0)
    for analysis in ANALYSES.values():
        with pytest.raises(stress.InputError, match="hours"):
            analysis(client=client)
