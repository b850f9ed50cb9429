"""The kernels' own exp, log, normal distribution and generator, compiled, against outside answers."""

import numpy as np
import pytest
from scipy import special

from stress_kernels.processes.interpolants import interpolant
from stress_kernels.random.generator import splitmix
from stress_kernels.vector.compiler import inlined, kernel
from stress_kernels.vector.elementary import (
    exp,
    log,
    log_of_ratio,
    mean_survival,
    normal_probability,
    normal_quantile,
    rough_normal_quantile,
    two_to_product,
)
from stress_kernels.vector.lanes import LANES, lane_count, load, store

RANDOM = np.random.default_rng(0)
COUNT = 1000 * LANES
SPREAD_OUT = np.logspace(-150, 150, COUNT)


@pytest.mark.parametrize(
    ("function", "exact", "values", "tolerance"),
    [
        (exp, np.exp, RANDOM.uniform(-200, 200, COUNT), 5e-16),
        (
            inlined(lambda value: two_to_product(value, 2.0)),
            lambda value: 4**value,
            RANDOM.uniform(-99, 99, COUNT),
            3e-12,
        ),
        (mean_survival, lambda value: -np.expm1(-value) / value, np.exp(RANDOM.uniform(-30, 5, COUNT)), 2e-15),
        (log, np.log, np.exp(RANDOM.uniform(-300, 300, COUNT)), 1e-15),
        (log, np.log, RANDOM.uniform(0.5, 2, COUNT), 1e-15),
        (normal_quantile, special.ndtri, np.exp(RANDOM.uniform(-36.7, 0, COUNT)), 1e-12),
        (normal_quantile, special.ndtri, 1 - np.exp(RANDOM.uniform(-36, 0, COUNT)), 1e-12),
        (normal_quantile, special.ndtri, RANDOM.uniform(0, 1, COUNT), 1e-12),
        (rough_normal_quantile, special.ndtri, np.exp(RANDOM.uniform(-12, 0, COUNT)), 1.5e-8),
        (
            inlined(lambda value: log_of_ratio(value + 1.0, value)),
            lambda value: np.log1p((value + 1 - value) / value),
            np.exp(RANDOM.uniform(-9, 3, COUNT)),
            1e-12,
        ),
        (inlined(lambda value: log_of_ratio(1.0, value)), lambda value: -np.log(value), SPREAD_OUT, 1e-12),
        (normal_probability, special.ndtr, RANDOM.uniform(-9, 9, COUNT), 1e-13),
    ],
)
def test_matches_the_library_function(function, exact, values, tolerance):
    @kernel("a test")
    def apply(table):
        for column in range(0, table.shape[1], lane_count()):
            store(table, 0, column, function(load(table, 0, column)))

    table = values[None].copy()
    apply(table)
    np.testing.assert_allclose(table[0], exact(values), rtol=tolerance)
    one_at_a_time = values[None].copy()
    apply(one_at_a_time, lanes=1)
    np.testing.assert_array_equal(one_at_a_time, table)


def test_generator_gives_the_published_splitmix64_sequence():
    @kernel("a test")
    def fill(output):
        for index in range(len(output)):
            output[index] = splitmix(np.uint64(1234567), np.uint64(index))

    fill(output := np.zeros(3, np.uint64))
    assert output.tolist() == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_an_interpolant_follows_its_formula():
    temperatures = np.linspace(0, 60, 61)
    found = np.polynomial.polynomial.polyval(
        (temperatures - 30) / 35, interpolant(lambda kelvin: (-7000 / kelvin).exp())
    )
    np.testing.assert_allclose(found, np.exp(-7000 / (temperatures + 273.15)), rtol=1e-5)
