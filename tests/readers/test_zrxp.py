"""WISKI's exchange format."""

from datetime import datetime

import pytest

import stress
from support import inflow, model

LEVELS, FLOWS = [41, 44, 52, 47, 43, 42], [1200, 1350, 1900, 1500, 1280, 1240]


def block(name, unit, values, site="0123", more=""):
    rows = "".join(f"2024060{day}010000 {value} 200\n" for day, value in enumerate(values, 1))
    keys = (
        f"#ZRXPVERSION2300.100|*|TZMEZ|*|\n#SANR{site}|*|SNAMEMühle|*|CNAME{name}|*|CUNIT{unit}|*|RINVAL-777|*|{more}"
    )
    return f"{keys}\n#LAYOUT(timestamp,value,status)|*|\n{rows}"


def flow_from(path, text, **keys):
    path.write_text(text, encoding="cp1252")
    river = model(inflow=[inflow(flow={"file": path, "column": "Q"} | keys.pop("flow", {}))], **keys)
    return river.to_dict()["inflow"][0]["flow"], stress.check(river)


def test_each_series_keeps_its_own_unit_and_loses_its_invalid_values(tmp_path):
    text = block("W", "cm", LEVELS) + block("Q", "l/s", [*FLOWS, "-777.0"])
    flow, _ = flow_from(tmp_path / "gauge.zrx", text, flow={"dist": "empirical"})
    assert flow["values"] == pytest.approx([each / 1000 for each in FLOWS])


def test_the_time_zone_is_honoured(tmp_path):
    time = {"duration": "5 d", "output_step": "1 d", "start": datetime.fromisoformat("2024-06-01T00:00Z")}
    flow, _ = flow_from(tmp_path / "gauge.zrx", block("Q", "m³/s", FLOWS), time=time, dispersion=0)
    assert flow["times"] == [86400 * day for day in range(6)]


@pytest.mark.parametrize("other", [{"site": "0456"}, {"more": "RTYPEmaximum values|*|"}])
def test_unlike_series_are_not_pooled(tmp_path, other):
    text = block("Q", "l/s", FLOWS, more="RTYPEmean values|*|") + block(
        "Q", "l/s", [2 * each for each in FLOWS], **other
    )
    with pytest.raises(stress.InputError, match=r"0456|maximum values"):
        flow_from(tmp_path / "gauge.zrx", text, flow={"dist": "empirical"})


def test_a_garbled_line_is_named(tmp_path):
    with pytest.raises(stress.InputError, match="line 10: has no time"):
        flow_from(tmp_path / "gauge.zrx", block("Q", "l/s", FLOWS) + "2024 7\n", flow={"dist": "empirical"})
