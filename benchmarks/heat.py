"""What temperature and pH add to the steady benchmark river."""

from benchmarks.measuring import best_times, show
from benchmarks.steady import kernels, lognormal, river


def main() -> None:
    weather = {"latitude": 37.5, "longitude": 127, "date": "1981-06-21", "dew_point": 14, "wind": lognormal(2, 0.3)}
    weather |= {
        "air_temperature": {"dist": "normal", "mean": 20, "sd": 3},
        "cloud": {"dist": "uniform", "min": 0, "max": 1},
    }
    water = {"temperature": {"dist": "normal", "mean": 18, "sd": 3}, "ph": 7.6, "alkalinity": lognormal(80, 0.2)}
    plain = river()
    heated = plain.with_values(
        {f"inflow.river.{name}": value for name, value in water.items()}
        | {"weather": weather, "environment": {}, "output": {}}
    )
    without, with_both = best_times(kernels(plain), kernels(heated))
    show("time with temperature and pH, over that without", with_both / without, most=2.5)
