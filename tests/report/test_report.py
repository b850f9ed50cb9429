"""Plots, the page, and what a notebook shows."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stress
from outputs import Page, axes, drawn
from stress.report.plots.drawing import finish
from stress.report.plots.pictures import inline_svg, render
from support import STARTER, expects, inflow, lognormal, model, reach

NAMES = ["<b>x</b>", "=1+1", "\ud55c\uac15 $^$"]


def branching(**keys):
    """The first two reaches join in the third. The second is the longer."""
    first, second, third = NAMES
    return model(
        title="</title><script>",
        reach=[reach(first, length=1000, to=third), reach(second, length=2000), reach(third, length=4000)],
        inflow=[inflow(first, first, bod=lognormal(9, 3)), inflow(third, second, bod=lognormal(2, 1))],
        rates={"bod_decay": 0.5},
        standard=[{"name": first, "constituent": "bod", "max": 6, "allowed": 0.1}],
        run={"realisations": 200},
        **keys,
    )


@expects("have no bias")
def test_the_profile_follows_the_chosen_branch():
    result = stress.run(branching(), seed=1)
    assert list(drawn(stress.plot.profile(result, ax=axes()), "STREAM").get_xdata()) == [2, 6]
    seen = pd.DataFrame(
        {"reach": [NAMES[2], *NAMES], "constituent": "bod", "value": [1, 2, 3, 4], "at": [500, None, None, None]}
    ).assign(censored=[False, False, False, True])
    ax = stress.plot.profile(result, "bod", start=NAMES[0], observations=seen, ax=axes())
    outlets = result.sel(reach=NAMES[::2], constituent="bod")
    np.testing.assert_allclose(drawn(ax, "median").get_ydata(), outlets["concentration"].median("realisation"), 1e-6)
    np.testing.assert_array_equal(drawn(ax, "STREAM").get_xydata().T, [[1, 5], outlets["deterministic"]])
    assert drawn(ax, "observed").get_offsets().tolist() == [[1.5, 1], [1, 2]]
    assert drawn(ax, "below detection").get_offsets().tolist() == [[5, 4]]
    for options, expected in [
        ({"start": NAMES[0], "end": NAMES[1]}, "not downstream"),
        ({"observations": seen.assign(at=5000)}, "off reach"),
        ({"observations": seen.assign(value="<0.1")}, "must be numbers"),
        ({"observations": seen.assign(reach="nowhere")}, "no reach"),
    ]:
        with pytest.raises(stress.InputError, match=expected):
            stress.plot.profile(result, ax=axes(), **options)


@pytest.mark.parametrize("kind", [{}, {"summary": True}, {"deterministic": True}], ids=str)
def test_a_stored_profile_is_drawn_by_tank(kind):
    result = stress.run(branching(output={"profile": True}), seed=1, **kind)
    line = drawn(stress.plot.profile(result, ax=axes()), "STREAM")
    np.testing.assert_array_equal(line.get_ydata(), result["deterministic_profile"][10:, 0])


def test_an_exceedance_curve_passes_through_the_verdicts_probability():
    result = stress.run(STARTER, realisations=4000)
    for standard, limit in (("ammonia", 0.6), ("oxygen", 6)):
        curve = drawn(stress.plot.exceedance(result, standard, reach="town", ax=axes()), "reach town")
        expected = stress.exceedance(result)["probability"].sel(reach="town", standard=standard).item()
        assert np.interp(limit, *curve.get_xydata().T) == pytest.approx(100 * expected, rel=0.1)


def test_the_page_is_whole_keeps_names_as_text_and_reproduces_the_run(tmp_path):
    result = stress.run(branching())
    page = Page(stress.write_report(result, tmp_path / "page.html").read_text(encoding="utf-8"))
    assert page.texts["h2"] == ["Verdicts", "Plots", "Causes", "Warnings", "Inputs", "How to reproduce it"]
    assert not {"b", "script", "link", "img"} & set(page.tags)
    assert page.tags.count("svg") == 8
    assert len(set(page.ids)) == len(page.ids)
    assert {link.removeprefix("#") for link in page.links} <= set(page.ids)
    assert set(NAMES) <= set(page.texts["td"]) & set(page.texts["text"])
    again = stress.run(stress.Model.from_dict(tomllib.loads(page.texts["pre"][-1])))
    xr.testing.assert_equal(again["worst"], result["worst"])


@expects("has no rate")
@pytest.mark.parametrize(
    ("river", "options", "expected"),
    [
        (branching(), {"summary": True}, "--summary -o"),
        (branching(), {"deterministic": True}, "cannot say how often"),
        (branching(), {"only": 3, "seed": 1}, "covers 1 of"),
        (model(inflow=[inflow(bod=1)]), {"realisations": 60}, "has no rate"),
        (model(), {}, "no constituent"),
    ],
    ids=["summary", "deterministic", "one realisation", "no standard", "only water"],
)
def test_every_kind_of_result_has_a_page(tmp_path, river, options, expected):
    assert expected in stress.write_report(stress.run(river, **options), tmp_path / "page.html").read_text("utf-8")


def test_part_of_a_river_gets_no_page(tmp_path):
    with pytest.raises(stress.InputError, match="whole river"):
        stress.write_report(stress.run(branching()).isel(reach=[1]), tmp_path / "page.html")


def test_a_model_and_its_result_show_in_a_notebook_with_names_as_text():
    shown = Page(branching()._repr_html_())
    assert {*NAMES, "lognormal(mean=9, sd=3)"} <= set(shown.texts["td"])
    assert not {"b", "script"} & {*shown.tags, *Page(stress.run(branching())._repr_html_()).tags}


@pytest.mark.parametrize("label", ["1", "a name long enough to move the plot a long way"])
@pytest.mark.parametrize("entry", ["short", "a key far wider than most plots"])
def test_a_picture_on_a_page_has_the_margins_of_one_in_a_file(label, entry):
    def draw(ax):
        ax.set_yticks([0, 1], [label, "2"])
        finish(ax, "Title", [(ax.plot([0, 12345], [0, 1])[0], entry)] * (1 + (label == "1")), notes=["A note"])

    pattern = r'<clipPath[^>]*>\s*<rect x="(.*?)" y="(.*?)" width="(.*?)" height="(.*?)"'
    page, file = (re.search(pattern, svg).groups() for svg in (inline_svg(draw, "1"), render(draw, "svg").decode()))
    np.testing.assert_allclose(np.array(page, float), np.array(file, float), atol=2)
