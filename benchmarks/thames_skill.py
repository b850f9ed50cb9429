"""The Thames, leaving out a year at a time, beside two baselines: python -m benchmarks.thames_skill SAMPLES.csv"""

import sys
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import stress

FOLDER = Path(__file__).parent / "thames"


def thames(samples: "Path | pd.DataFrame") -> dict:
    document = tomllib.loads((FOLDER / "thames.toml").read_text("utf-8"))
    return document | {"monitoring": {"file": samples}, "tables": {"inflow": FOLDER / "inflows.csv"}}


def independent(model: stress.Model, samples: pd.DataFrame) -> stress.Model:
    """Each input as a lognormal of its own. A balance keeps its mean and sd, and the temperature is normal."""
    drawn, document = stress.run(model)["draw"], model.to_dict()

    def fitted(path: str, family: str = "lognormal") -> dict:
        values = drawn.sel(input=path).values.astype(float)
        return {"dist": family, "mean": values.mean(), "sd": values.std()}

    for inflow in (each for each in document["inflow"] if "site" in each):
        site = inflow.pop("site")
        for key in ("flow", *document["monitoring"]["constituents"]):
            is_balance = key == "flow" and inflow.get("diffuse")
            own = {"dist": "lognormal", "file": samples, "site": site, "column": key}
            inflow[key] = fitted(f"inflow.{inflow['name']}.flow") if is_balance else own
    document["environment"]["temperature"] = fitted("environment.temperature", "normal")
    document["station"] = [{"name": each["name"], "reach": each["reach"]} for each in document["station"]]
    del document["monitoring"]
    return stress.Model.from_dict(document)


def _scores(values: np.ndarray, seen: pd.DataFrame, limit: float) -> dict[str, float]:
    low, high = np.quantile(values, [0.05, 0.95])
    inside = (seen["value"] >= low) & (seen["censored"] | (seen["value"] <= high))
    return {
        "inside": inside.sum(),
        "n": len(seen),
        "modelled": np.mean(values > limit),
        "observed": np.mean((seen["value"] > limit) & ~seen["censored"]),
    }


def left_out_years(path: Path) -> pd.DataFrame:
    """A row for each way of predicting, year, station and constituent. A year starts with the record."""
    samples, rows = pd.read_csv(path, dtype=str), []
    dates = pd.to_datetime(samples["date"])
    years = (dates - dates.min()).dt.days // 365.25
    for year in years.unique():
        kept, left = samples[years != year], samples[years == year]
        model = stress.Model.from_dict(document := thames(kept))
        results = {"record": stress.run(model), "independent fits": stress.run(independent(model, kept))}
        sure = stress.uncertainty(model, place="station")
        past, seen = (stress.read_observations(each, model) for each in (kept, left))
        for standard in document["standard"]:
            name, limit = standard["constituent"], standard["max"]
            for station in (each["name"] for each in document["station"]):
                history, own = (
                    each[(each["reach"] == station) & (each["constituent"] == name)] for each in (past, seen)
                )
                ways = {
                    way: each["station_concentration"].sel(station=station, constituent=name).values
                    for way, each in results.items()
                }
                ends = [
                    sure[f"probability_{end}"].sel(station=station, standard=name).item() for end in ("lower", "upper")
                ]
                for way, values in (ways | {"own history": history["value"].to_numpy()}).items():
                    row = {"way": way, "year": year, "series": f"{name} at {station}"} | _scores(values, own, limit)
                    rows.append(row | {"held": ends[0] <= row["observed"] <= ends[1] if way == "record" else np.nan})
    return pd.DataFrame(rows)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """In per cent. The worst series is over all the years."""
    by_way, by_series = rows.groupby("way"), rows.groupby(["way", "series"])[["inside", "n"]].sum()
    figures = {
        "inside the band": by_way["inside"].sum() / by_way["n"].sum(),
        "worst series": (by_series["inside"] / by_series["n"]).groupby("way").min(),
        "error in exceedance": (rows["modelled"] - rows["observed"]).abs().groupby(rows["way"]).mean(),
        "intervals holding one year": rows["held"].astype(float).groupby(rows["way"]).mean(),
    }
    return 100 * pd.DataFrame(figures)


if __name__ == "__main__":
    warnings.simplefilter("ignore", stress.StressWarning)
    print(summary(left_out_years(Path(sys.argv[1]))).round(1).to_string())
