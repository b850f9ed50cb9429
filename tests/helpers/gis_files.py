"""Made-up river networks, and GIS files that hold them."""

import warnings

import numpy as np
import pyogrio
import shapely

import stress

CFS = 0.3048**3
RUNOFF = 0.3e6 / (365.25 * 86400)  # m3/s from a km2


def write_layer(path, shapes, rows=None, crs="EPSG:27700", layer=None):
    """Each shape is a point, a list of them or one of shapely's. `shapes` is None for a plain table."""
    rows = rows or [{} for _ in shapes]
    headings = list(dict.fromkeys(key for row in rows for key in row))
    columns = [np.array([row.get(heading, np.nan) for row in rows]) for heading in headings]
    columns = [each.astype(object) if each.dtype.kind == "U" else each for each in columns]
    options = {}
    if shapes is not None:
        made = [_shape(each) for each in shapes]
        kinds = {each.geom_type + " Z" * each.has_z for each in made if each is not None}
        shapes, options = shapely.to_wkb(made), {"geometry_type": max(kinds, key=len), "crs": crs}
    pyogrio.raw.write(str(path), shapes, columns, headings, layer=layer, **options)
    return path


def _shape(given):
    if given is None or isinstance(given, shapely.Geometry):
        return given
    return shapely.Point(given) if np.ndim(given) == 1 else shapely.LineString(given)


def read_rows(path, layer=None):
    about, _, shapes, columns = pyogrio.raw.read(str(path), layer=layer)
    rows = [dict(zip(about["fields"], row, strict=True)) for row in zip(*columns, strict=True)]
    return rows, None if shapes is None else shapely.from_wkb(shapes), about["crs"]


def random_tree(count, seed, bends=3, short=0.0):
    """Lines drawn downstream on a grid in metres, with the columns of NHDPlus. The first is the outlet."""
    random = np.random.default_rng(seed)
    heads, lines, rows = [np.array([400_000.0, 200_000.0])], [], []
    for number in range(1, count + 1):
        foot = int(random.integers(max(1, 2 * number // 5), number // 2 + 1)) if number > 1 else 0
        length = random.uniform(2, 45) if random.random() < short else random.uniform(300, 2000)
        angle = random.uniform(0.2, np.pi - 0.2)
        heads.append(heads[foot] + length * np.array([np.cos(angle), np.sin(angle)]))
        line = np.linspace(heads[-1], heads[foot], bends + 2)
        line[1:-1] += random.normal(0, 0.1 * length / (bends + 1), (bends, 2))
        lines.append(line)
        area = round(length / 1000 * random.uniform(0.5, 2), 4)
        rows.append({"COMID": 1000 + number, "FromNode": float(number), "ToNode": float(foot), "AreaSqKM": area})
        rows[-1] |= {"LENGTHKM": round(length / 1000, 3), "TotDASqKM": area, "VE_MA": random.uniform(0.5, 1.5)}
    for row in reversed(rows):
        row["QE_MA"] = 0.5 * row["TotDASqKM"]
        if row["ToNode"]:
            rows[int(row["ToNode"]) - 1]["TotDASqKM"] += row["TotDASqKM"]
    return lines, rows


class Imported:
    def __init__(self, path, output=None, **options):
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            self.model = stress.import_model(path, output, **options)
        self.notes, self.document = " ".join(str(each.message) for each in raised), self.model.to_dict()
        self.reaches = {each["name"]: each for each in self.document["reach"]}
        self.links = {name: each["to"] for name, each in self.reaches.items()}
        self.outlets = [name for name, below in self.links.items() if not below]
        self.length = sum(each["length"] for each in self.reaches.values())

    def run(self):
        return stress.run(self.model, deterministic=True)

    @property
    def flows(self):
        return self.run()["deterministic_flow"].to_pandas()
