"""What is not known, apart from what varies."""

import json

import numpy as np
import pytest
from scipy import stats

import stress
from records import mixed, monitored, scores, sited, table, two_streams
from stress.analysis.uncertainty.pivots import lognormal_pivot
from stress.model.model import contents
from support import command, document, expects, inflow, lognormal, model, reach, save

TOP = {"name": "top", "constituent": "x", "max": 12.0, "allowed": 0.1}
MEAN = {"name": "mean", "constituent": "x", "max": 10.5, "statistic": "mean"}
ENDS = ("value_lower", "value_upper")


def single(value, standards=(TOP, MEAN), **keys):
    keys = {"substance": {"x": {}}, "reach": [reach(tanks=1)], "run": {"seed": 1}} | keys
    return model(inflow=[inflow(x=value)], standard=list(standards), **keys)


def cell(answer, standard, *names):
    return [answer[name].sel(standard=standard).values.item() for name in names]


@pytest.mark.parametrize("count", [12, 36])
def test_normal_samples_give_students_intervals(count):
    answer = stress.uncertainty(
        single({"dist": "normal", "mean": 10, "sd": 1, "samples": count}), rivers=4000, realisations=1000
    )
    error, tail = count**-0.5, stats.nct(count - 1, stats.norm.ppf(0.9) * count**0.5)
    assert cell(answer, "mean", *ENDS) == pytest.approx(10 + error * stats.t(count - 1).ppf([0.05, 0.95]), abs=0.03)
    assert cell(answer, "top", *ENDS) == pytest.approx(10 + error * tail.ppf([0.05, 0.95]), abs=0.04)
    assert cell(answer, "mean", "confidence_of_failure") == pytest.approx(
        [stats.t(count - 1).sf(0.5 / error)], abs=0.01
    )
    assert cell(answer, "top", "confidence_of_failure") == pytest.approx([tail.sf(2 / error)], abs=0.01)


@pytest.mark.parametrize("count", [12, 36])
@pytest.mark.parametrize("log_sd", [0.3, 0.8])
def test_a_lognormals_intervals_cover_nine_times_in_ten(count, log_sd):
    samples = np.random.default_rng(count).lognormal(0, log_sd, (3000, count))
    spreads = np.sqrt(np.log1p(samples.var(axis=1, ddof=1) / samples.mean(axis=1) ** 2))
    centres, held = np.log(samples.mean(axis=1)) - spreads**2 / 2, []
    for centre, spread in sorted(zip(centres, spreads, strict=True), key=lambda each: each[1]):
        shifts, stretches = lognormal_pivot(count, np.ceil(spread * 25) / 25, np.arange(500.0), 1)
        middles, sds = centre + spread * shifts, spread * stretches
        held.append(
            [
                0.05 < np.mean(f(middles, sds) < f(0, log_sd)) < 0.95
                for f in (lambda m, s: m + 1.28 * s, lambda m, s: m + s * s / 2)
            ]
        )
    assert np.mean(held, axis=0) == pytest.approx(0.9, abs=0.03)


@expects("")
@pytest.mark.parametrize(("count", "every", "following", "least"), [(12, 30, 0.0, 0.75), (104, 7, 0.75, 0.75)])
def test_a_records_intervals_cover_the_truth(count, every, following, least):
    """A quick look. `benchmarks/coverage.py` measures it closely."""
    generator, held = np.random.default_rng(1), []
    truth = np.quantile(mixed(two_streams(scores(generator, 4, 10**5))), 0.9)
    for seed in range(40):
        river = monitored(table(two_streams(scores(generator, 4, count, following)), every), standard=[TOP])
        lower, upper = cell(stress.uncertainty(river, seed=seed, realisations=500, rivers=60, workers=1), "top", *ENDS)
        held.append((lower < truth < upper, upper / lower))
    assert np.mean(held, axis=0)[0] >= least and np.median(held, axis=0)[1] < 2.2


def test_a_file_knows_its_samples_and_their_persistence():
    def worth(following):
        frame = table({"a": {"x": np.exp(0.3 * scores(np.random.default_rng(4), 1, 208, following)[0])}})
        river = single({"dist": "lognormal", "file": frame, "column": "x"})
        return contents(stress.Model.from_dict(river.to_dict())).river.random_inputs["inflow.river.x"].sample_count

    assert worth(0) == 208
    assert worth(0.75) == pytest.approx(208 * 0.25 / 1.75, rel=0.4)


@expects("Too few tanks")
def test_an_unknown_rate_moves_every_day_alike():
    rate = {"dist": "normal", "mean": 0.5, "sd": 0.1, "uncertain": True}
    river = single({"dist": "uniform", "min": 10, "max": 20}, substance={"x": {"decay": rate}})
    answer = stress.uncertainty(
        river.with_values({"standard.top.stations": ["end"], "station": [{"name": "end", "reach": "main"}]})
    )
    assert cell(answer, "top", *ENDS) == pytest.approx(19 / (1.5 + 0.1 * stats.norm.ppf([0.95, 0.05])), rel=2e-3)
    assert cell(answer, "top", "value", "probability") == pytest.approx([19 / 1.5, 0.2], rel=2e-3)
    assert cell(answer, "top", "confidence_of_failure") == pytest.approx(
        [stats.norm(0.5, 0.1).cdf(19 / 12 - 1)], abs=0.005
    )
    assert cell(answer, "top", "judged_at", "verdict") == ["end", "undecided"]


def test_a_standard_error_moves_the_mean_and_a_seasonal_standard_sees_its_months():
    value = {"by_month": [lognormal(10, 2) | {"standard_error": 0.5}] * 6 + [1] * 6}
    answer = stress.uncertainty(single(value, [MEAN | {"months": [2, 3]}, TOP | {"months": [9]}]))
    assert cell(answer, "mean", *ENDS) == pytest.approx([10 / 1.0857, 10 * 1.0857], rel=0.015)
    assert cell(answer, "top", *ENDS, "confidence_of_failure") == [1, 1, 0]


def test_simcats_plain_case():
    """SIMCAT 16.1 gives 0.958 mg/L, from 0.75 to 1.35, and 41.8 %. It pools the sample counts into one of 27."""
    river = inflow(flow={"dist": "lognormal", "mean": 120, "p5": 25}, x=lognormal(0.1, 0.08) | {"samples": 36})
    works = inflow("works", flow=lognormal(10, 3), x=lognormal(4, 2.5) | {"samples": 12})
    ties = [
        {"between": ["inflow.works.flow", path], "value": value}
        for path, value in (("inflow.river.flow", 0.6), ("inflow.works.x", 0.4))
    ]
    answer = stress.uncertainty(
        single(0, [TOP | {"max": 1}]).with_values({"inflow": [river, works], "correlation": ties}), realisations=20_000
    )
    assert cell(answer, "top", "value", "value_lower") == pytest.approx([0.958, 0.75], rel=0.03)
    assert cell(answer, "top", "confidence_of_failure") == pytest.approx([0.418], abs=0.05)


def test_with_nothing_unknown_it_says_so():
    with pytest.warns(stress.StressWarning, match="No input says how well"):
        answer = stress.uncertainty(single(lognormal(10, 2)))
    assert len(set(cell(answer, "top", "value", *ENDS))) == 1


def test_samples_change_no_draw_and_workers_no_answer():
    known, estimated = single(lognormal(10, 2)), single(lognormal(10, 2) | {"samples": 9})
    assert stress.run(known)["draw"].equals(stress.run(estimated)["draw"])
    assert stress.uncertainty(estimated, workers=1, rivers=100).identical(
        stress.uncertainty(estimated, workers=3, rivers=100)
    )


def test_an_unknown_value_cannot_follow_one_that_varies():
    tie = {"between": ["inflow.river.x", "substance.x.decay"], "value": 0.5}
    river = single(
        lognormal(10, 2), substance={"x": {"decay": lognormal(1, 0.2) | {"uncertain": True}}}, correlation=[tie]
    )
    with pytest.raises(stress.InputError, match="Mark both uncertain, or neither"):
        stress.uncertainty(river)


def test_a_verdict_that_the_stations_samples_belie_warns():
    sites = two_streams(scores(np.random.default_rng(1), 4, 100))
    sites["end"] = {"x": 20 * mixed(sites)}
    with pytest.warns(stress.StressWarning, match=r"top at end \(pass, but \d+ % past"):
        answer = stress.uncertainty(
            monitored(table(sites), station=[sited("end")], standard=[TOP]), place="station", rivers=50
        )
    assert answer["verdict"].dims == ("station", "standard")


@expects("")
def test_a_spill_of_unknown_mass():
    mass = {"dist": "uniform", "min": 100, "max": 300, "uncertain": True}
    keys = {"time": {"duration": "2 d", "output_step": "1 h"}, "dispersion": 5, "reach": [reach(tanks=40)]}
    river = single(0, [TOP], spill=[{"name": "s", "reach": "main", "constituent": "x", "mass": mass}], **keys)
    peak = stress.run(river, deterministic=True)["deterministic_worst"].item()
    assert cell(stress.uncertainty(river, rivers=100), "top", *ENDS) == pytest.approx(
        [0.55 * peak, 1.45 * peak], rel=0.01
    )


@pytest.mark.parametrize("months", [None, [1, 2, 3, 4, 5, 6]])
def test_a_permit_with_confidence_leaves_room_for_the_river(months):
    upstream = inflow(x={"dist": "normal", "mean": 10, "sd": 2, "samples": 16})
    river = single(0, [MEAN]).with_values({"inflow": [upstream, inflow("works", x=14)]})
    answer = stress.permit(river, "works", "x", months=months, confidence_of_compliance=0.95)
    wanted, share = 21 - (10 + 0.5 * stats.t(15).ppf(0.95)), 181 / 365 if months else 1
    assert answer["mean"].item() == pytest.approx((wanted - 14 * (1 - share)) / share, abs=0.12)
    assert "to comply with 95 % confidence" in answer.message
    assert stress.uncertainty(answer)["confidence_of_failure"].item() == pytest.approx(0.05, abs=0.01)


def test_a_permit_that_the_data_cannot_assure():
    upstream = inflow(x={"dist": "normal", "mean": 20, "sd": 4, "samples": 9})
    river = single(0, [MEAN]).with_values({"inflow": [upstream, inflow("works", x=20)]})
    with pytest.warns(stress.StressWarning, match=r"can succeed with 95 % confidence. At best, .* with 7\d %"):
        assert stress.permit(river, "works", "x", confidence_of_compliance=0.95).outcome == "impossible"
    with pytest.raises(stress.InputError, match="no input says how well"):
        stress.permit(single(lognormal(10, 2)), "river", "x", confidence_of_compliance=0.95)


def test_the_commands_and_the_report_lead_to_it(tmp_path):
    keys = {"substance": {"x": {}}, "station": [{"name": "ford", "reach": "main"}], "standard": [TOP]}
    path, result = (
        save(tmp_path, document(inflow=[inflow(x=lognormal(10, 2) | {"samples": 12})], **keys)),
        tmp_path / "out.nc",
    )
    assert "stress-wq uncertainty" in command("run", path, "-n", 500, "-o", result).stderr
    rows = json.loads(command("uncertainty", result, "--rivers", 40, "--place", "station", "--format", "json").stdout)
    assert [(row["station"], row["standard"]) for row in rows][-1] == ("ford", "top")
    assert all(row["value_lower"] < row["value"] < row["value_upper"] for row in rows)
    page = stress.write_report(result, tmp_path / "page.html").read_text("utf-8")
    assert page.index("<h2>Confidence of failure") < page.index("<h2>Verdicts")


def test_a_cluster_gives_the_same_answer(client):
    river = monitored(table(two_streams(scores(np.random.default_rng(1), 4, 60))), standard=[TOP], run={"seed": 1})
    assert stress.uncertainty(river, rivers=80, client=client).identical(stress.uncertainty(river, rivers=80))


def test_the_luck_of_the_draw_decides_no_verdict():
    limit = 10 + 2 * stats.norm.ppf(0.9)
    river = single({"dist": "normal", "mean": 10, "sd": 2, "samples": 10**6}, [TOP | {"max": limit, "months": [7, 8]}])
    found = [stress.uncertainty(river, seed=seed, rivers=60, realisations=4000)["verdict"].item() for seed in range(10)]
    assert found.count("undecided") >= 8
