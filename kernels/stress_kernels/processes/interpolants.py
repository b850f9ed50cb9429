"""Smooth functions of the water's temperature as polynomials, which cost a quarter as much as their logs and powers.

They are worked out from the published formulas at import, in decimal arithmetic, which every computer does alike.
"""

from collections.abc import Callable
from decimal import Context, Decimal, localcontext

from stress_kernels.vector.compiler import inlined
from stress_kernels.vector.lanes import Lanes, minimum, multiply_add

# Close to the Chebyshev points of -5 to 65 C. Nine keep the carbonate constants within 2e-5 from 0 to 60 C.
_NODES = ("-4.5", "-0.3", "7.5", "18", "30", "42", "52.5", "60.3", "64.5")
_MIDDLE, _HALF_RANGE = 30, 35


def interpolant(formula: Callable[[Decimal], Decimal]) -> tuple[float, ...]:
    """The coefficients, in `scaled` temperature, of a formula that takes kelvin."""
    with localcontext(Context(prec=30)):
        nodes = [(Decimal(node) - _MIDDLE) / _HALF_RANGE for node in _NODES]
        differences = [formula(Decimal(node) + Decimal("273.15")) for node in _NODES]
        for order in range(1, len(nodes)):
            for last in range(len(nodes) - 1, order - 1, -1):
                differences[last] = (differences[last] - differences[last - 1]) / (nodes[last] - nodes[last - order])
        terms: list[Decimal] = []
        for node, difference in zip(reversed(nodes), reversed(differences), strict=True):
            terms = [
                higher - node * lower for higher, lower in zip([difference, *terms], [*terms, Decimal(0)], strict=True)
            ]
        return tuple(map(float, terms))


@inlined
def scaled(temperature: Lanes) -> Lanes:
    return minimum(multiply_add(temperature, 1 / _HALF_RANGE, -_MIDDLE / _HALF_RANGE), 1.0)
