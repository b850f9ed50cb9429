"""Small models and shortcuts that the tests share."""

import csv
import subprocess
import sys
from pathlib import Path

import pytest
import tomli_w

import stress

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
CONFIGS = ROOT / "configs"
HAN = CONFIGS / "han-river.toml"
STARTER = CONFIGS / "starter.toml"
COMMAND = [sys.executable, "-m", "stress"]


def outside_data(name):
    """A file that belongs to others and is not shipped; the test is skipped without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"needs the outside data {name}")
    return path


def read_case(name):
    with (CASES / name).open(newline="") as file:
        return list(csv.DictReader(file))


def reach(name="main", **keys):
    """By default its water takes exactly one day to pass."""
    hydraulics = {} if "width" in keys else {"velocity": 0.1, "depth": 1.0}
    return {"name": name, "length": 8640, "tanks": 10, **hydraulics, **keys}


def inflow(name="river", reach="main", **keys):
    return {"name": name, "reach": reach, "flow": 1.0, **keys}


def document(**keys):
    return {"reach": [reach()], "inflow": [inflow()], **keys}


def model(**keys):
    return stress.Model.from_dict(document(**keys))


def stream(**keys):
    return stress.run(model(**keys), deterministic=True)


def outlet(result, constituent):
    return float(result["deterministic"].sel(constituent=constituent)[-1])


def lognormal(mean, sd):
    return {"dist": "lognormal", "mean": mean, "sd": sd}


def faults(**keys):
    with pytest.raises(stress.InputError) as raised:
        model(**keys)
    return str(raised.value)


def save(folder, contents, name="model.toml"):
    path = folder / name
    path.write_text(tomli_w.dumps(contents), encoding="utf-8")
    return path


def command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", check=False, **options
    )


def rqp_model(case, **keys):
    """A row of cases/rqp.csv: a works mixing into a river, with one conservative substance, `x`."""
    number = {key: float(value) for key, value in case.items() if key not in ("case", "mode")}
    river_flow = {"dist": "lognormal", "mean": number["river_flow_mean"], "p5": number["river_flow_q95low"]}
    works_flow = lognormal(number["eff_flow_mean"], number["eff_flow_sd"])
    pairs = {
        "rho_riverflow_riverc": ["inflow.river.flow", "inflow.river.x"],
        "rho_riverflow_effflow": ["inflow.river.flow", "inflow.works.flow"],
        "rho_effflow_effc": ["inflow.works.flow", "inflow.works.x"],
    }
    return model(
        substance={"x": {}},
        reach=[reach(tanks=1)],
        inflow=[
            inflow(flow=river_flow, x=lognormal(number["river_c_mean"], number["river_c_sd"])),
            inflow("works", flow=works_flow, x=lognormal(number["eff_c_mean"], number["eff_c_sd"])),
        ],
        correlation=[{"between": between, "value": number[key]} for key, between in pairs.items()],
        **keys,
    )


def same_bits(first, second):
    numbers = [name for name, each in first.variables.items() if each.dtype.kind == "f"]
    return first.equals(second) and all(
        first[name].values.tobytes() == second[name].values.tobytes() for name in numbers
    )


def expects(*phrases):
    """Marks a test that may raise warnings with these words in them. Any other StressWarning fails it."""
    return pytest.mark.filterwarnings(*(f"ignore:.*{phrase}:stress.StressWarning" for phrase in phrases))
