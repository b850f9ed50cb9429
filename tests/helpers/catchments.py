"""Random catchments with all that water can meet on its way down."""

import numpy as np

from support import lognormal


def random_catchment(seed, reaches=14, strength=1.0, **keys):
    """Odd seeds have heat and pH. The inflows `w0`, `w1`, ... are works, whose loads `strength` multiplies."""
    random, is_warm = np.random.default_rng(seed), seed % 2

    def around(value):
        return float(value * random.lognormal(0, 0.5))

    def varying(value):
        mean = around(value)
        return lognormal(mean, 0.4 * mean) if random.random() < 0.7 else mean

    def water(bod, ammonia, do):
        warm = {"temperature": random.uniform(5, 25), "alkalinity": around(100), "ph": random.uniform(6.8, 8.4)}
        return {"bod": varying(bod), "ammonia": varying(ammonia), "do": do, "x": varying(bod)} | (
            warm if is_warm else {}
        )

    links, inflows, works, withdrawals, weirs = [], [], [], [], []
    for number in range(reaches):
        name, length = f"r{number}", around(4000)

        def place(reach=name, length=length):
            return {"reach": reach, "at": random.uniform(0, length) * (random.random() < 0.8)}

        shaped = {"width": around(8), "slope": around(5e-4), "manning": 0.04}
        rated = {"velocity": {"a": varying(0.25), "b": 0.3}, "depth": {"a": around(0.6), "b": 0.4}}
        below = f"r{min(number + random.integers(1, 4), reaches - 1)}" if number < reaches - 1 else ""
        links.append(
            {"name": name, "length": length, "tanks": int(random.integers(2, 6)), "to": below}
            | (shaped if random.random() < 0.3 else rated)
            | ({"rates": {"bod_decay": varying(0.5)}} if random.random() < 0.2 else {})
        )
        if all(each["to"] != name for each in links):
            # Some headwaters run dry.
            flow = {"dist": "empirical", "values": [0, 0.5, 1, 2]} if random.random() < 0.3 else varying(2)
            inflows.append({"name": f"head{number}", "reach": name, "flow": flow} | water(1.5, 0.05, "saturation"))
        for _ in range(random.integers(0, 3) or number == 0):
            where = {"reach": name, "diffuse": True} if random.random() < 0.2 else place()
            effluent = water(15 * strength, 2 * strength, 5.0)
            works.append({"name": f"w{len(works)}", "flow": varying(0.1)} | where | effluent)
        if random.random() < 0.3:
            weirs.append({"name": f"weir{number}", "height": around(1.5)} | place())
        if random.random() < 0.2:
            loss = {"by": str(random.choice(["evaporation", "seepage"])), "diffuse": True, "share": 0.1}
            withdrawals.append({"name": f"loss{number}", "reach": name} | loss)
        if below and random.random() < 0.35:
            taken = {"name": f"leat{number}", "share": float(random.choice([0.2, 0.5, 1]))} | place()
            withdrawals.append(taken)
            for turn, back in enumerate(random.integers(number, reaches, 2)):
                stated = {"ammonia": varying(0.5), "do": 7.0} if random.random() < 0.3 else {}
                where = {"reach": f"r{back}", "at": length if back == number else 0.0}
                inflows.append({"name": f"race{number}.{turn}", "from": taken["name"], "share": 0.45} | where | stated)
    standards = [
        {"constituent": "do", "min": 5, "allowed": 0.1},
        {"constituent": "ammonia", "max": 4, "allowed": 0.1},
        {"constituent": "x", "max": 30, "statistic": "mean"},
    ]
    return {
        "run": {"seed": seed, "sampling": ("random", "lhs", "sobol")[seed % 3]},
        "residence_time": {"cv": 0.2, "per": ("tank", "reach", "tank", "river")[seed % 4]},
        "rates": {
            "bod_decay": varying(0.3),
            "ammonia_oxidation": 0.4,
            "nitrite_oxidation": 1.5,
            "sediment_oxygen_demand": 0.5,
        },
        "substance": {"x": {"decay": 0.1, "release": 0.2}},
        "reach": links,
        "inflow": inflows + works,
        "withdrawal": withdrawals,
        "weir": weirs,
        "standard": standards + [{"constituent": "unionised_ammonia", "max": 0.3, "allowed": 0.05}] * is_warm,
        **({"weather": {"equilibrium_temperature": varying(18), "heat_exchange": 30}} if is_warm else {}),
        **keys,
    }
