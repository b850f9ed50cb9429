"""A solver's view of the model's numbers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.vector.compiler import inlined
from stress_kernels.vector.lanes import Lanes, load, splat


class Inputs(NamedTuple):
    """Those of the block of realisations that starts at `column`."""

    constants: NDArray[np.float64]
    draws: NDArray[np.float64]
    column: int


@inlined
def read(inputs: Inputs, slot: int) -> Lanes:
    """Row `slot` of the draws, or for a negative slot a constant."""
    if slot >= 0:
        return load(inputs.draws, slot, inputs.column)
    return splat(inputs.constants[~slot])


def slot_fields(*names: str) -> list[tuple[str, str]]:
    """Fields of a record that each hold a slot, an index or a flag."""
    return [(name, "i4") for name in names]
