"""Use each dependency once, through the installed product. `make lowest` runs this with their oldest releases."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from distributed import Client

import stress
from stress.results.storage import opening

# Each command, its exit code, and some words that it must print.
COMMANDS = [
    ("--help", 0, "permit"),
    ("run --help", 0, "--realisations"),
    ("run", 2, "Missing argument"),
    ("init .", 0, "model.toml"),
    ("run model.toml --set reach.town.length=8km --set run.sampling=sobol", 0, "31."),
    ("run model.toml --summary -o summary.nc", 0, "fail"),
    ("report model.nc", 0, "Wrote"),
    ("plot profile model.nc", 0, "Wrote"),
    ("sobol model.toml -n 64", 0, "inflow.works.ammonia"),
    ("permit model.toml --inflow works --constituent ammonia", 0, "must fall"),
    ("fit samples.xlsx --column bod --plot fit.png", 0, "censored maximum likelihood"),
    ("fit korean.csv --column bod", 0, "12 samples"),
    ("init . --example mill-brook", 0, "mill-brook.toml"),
    ("calibrate mill-brook.toml mill-brook/observations.csv rates.ammonia_oxidation", 0, "Wrote"),
    ("init . --example nakdong-phenol", 0, "nakdong"),
    ("run nakdong-phenol.toml -n 32", 0, "Mass budget"),
]


def main():
    samples = pd.DataFrame({"site": "\ud55c\uac15 \ub178\ub7c9\uc9c4", "bod (ug/L)": ["<2", *range(2, 13)]})
    samples.to_excel("samples.xlsx", index=False)
    samples.to_csv("korean.csv", index=False, encoding="cp949")
    for line, code, words in COMMANDS:
        ran = subprocess.run([sys.executable, "-m", "stress", *line.split()], capture_output=True, encoding="utf-8")
        assert (ran.returncode, words in ran.stdout + ran.stderr) == (code, True), f"{line}\n{ran.stdout}{ran.stderr}"

    opening.SMALL_RESULT = 1000
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None, set_as_default=False) as client:
        stress.run("model.toml", client=client, output="cluster.nc").close()
    with stress.open("cluster.nc") as stored:
        np.testing.assert_array_equal(stored["worst"], stress.run("model.toml")["worst"])
        assert stress.failing_length(stored.transpose().sel(reach="town"))["failing"] == 8000
    print(f"{len(COMMANDS)} commands and a cluster work.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(Path(folder)):
        main()
