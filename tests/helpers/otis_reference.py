"""OTIS's own scheme, written apart from the solver so that it can be refined: centred differences, Crank-Nicolson."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from stress.readers.otis import SteadyFlow


def _flows(deck, block, centres, sizes, reach, solute):
    flow = deck.flow
    if isinstance(flow, SteadyFlow):
        gain = (flow.inflow - flow.outflow)[reach] * sizes
        passing = flow.upstream + gain.cumsum() - gain / 2
        return flow.upstream, passing, flow.area[reach], flow.inflow[reach], flow.quality[reach, solute]
    below = np.searchsorted(flow.locations, centres)
    passing, area = (np.interp(centres, flow.locations, each[block]) for each in (flow.flow, flow.area))
    return flow.flow[block, 0], passing, area, flow.inflow[block, below], flow.quality[block, solute, below]


def _equations(deck, block, centres, sizes, reach, solute):
    """d(channel, storage, bed)/dt = matrix @ those + source + inlet * the boundary's concentration."""
    upstream, flow, area, lateral, quality = _flows(deck, block, centres, sizes, reach, solute)
    _, _, dispersion, storage_area, exchange = np.array(deck.reaches)[reach].T
    decay, storage_decay = np.zeros((2, len(reach))) if deck.decay is None else deck.decay[solute, reach].T
    sorption = np.zeros((5, len(reach))) if deck.sorption is None else deck.sorption[solute, reach].T
    rate, storage_rate, sorbent, partition, background = sorption

    weight, speed, volume = sizes[:-1] / (sizes[:-1] + sizes[1:]), flow / area / sizes, area * sizes
    link = np.prod([each[:-1] + weight * np.diff(each) for each in (area, dispersion)], axis=0) / np.diff(centres)
    inlet, diagonal = np.zeros(3 * len(reach)), -lateral / area - exchange - decay - rate * sorbent * partition
    inlet[0] = speed[0] + 2 * dispersion[0] / sizes[0] ** 2
    diagonal[0] -= 2 * dispersion[0] / sizes[0] ** 2
    diagonal[:-1] -= speed[:-1] * (1 - weight) + link / volume[:-1]
    diagonal[1:] += speed[1:] * weight - link / volume[1:]
    diagonal[-1] -= speed[-1]
    sides = speed[1:] * (1 - weight) + link / volume[1:], link / volume[:-1] - speed[:-1] * weight
    back, each = exchange * area / storage_area, sparse.diags
    matrix = sparse.bmat(
        [
            [sparse.diags([sides[0], diagonal, sides[1]], [-1, 0, 1]), each(exchange), each(rate * sorbent)],
            [each(back), each(-back - storage_rate - storage_decay - 1e-30), None],
            [each(rate * partition), None, each(-rate - 1e-30)],
        ],
        "csc",
    )
    source = np.concatenate([lateral * quality / area, storage_rate * background, np.zeros(len(reach))])
    return matrix, source, inlet / (upstream if deck.boundary.kind == 2 else 1)


def solve(deck, finer_cells=1, finer_steps=1, solute=0):
    """The channel's rows of OTIS's output, with no first column."""
    counts = [reach.segments * finer_cells for reach in deck.reaches]
    reach = np.repeat(np.arange(len(counts)), counts)
    sizes = np.array([each.length / count for each, count in zip(deck.reaches, counts, strict=True)])[reach]
    centres = deck.origin + sizes.cumsum() - sizes / 2
    own = centres.reshape(-1, finer_cells).mean(axis=1)
    kind, hours, values = deck.boundary
    clock, held = deck.clock, values[0, solute]
    matrix, source, inlet = _equations(deck, 0, centres, sizes, reach, solute)
    state = splu(matrix).solve(-source - inlet * held)
    if clock.is_steady:
        return np.interp(own, centres, state[: len(reach)])

    places = [at if deck.interpolates else own[own <= max(at, own[0])][-1] for at in deck.print_locations]
    step, rows, block = clock.step / finer_steps, [np.interp(places, centres, state[: len(reach)])], -1
    for number in range(round(clock.span / step)):
        now = (number + 1e-6) * step
        if block != (
            block := min(int(now / deck.flow.step), len(deck.flow.flow) - 1) if "step" in deck.flow._fields else 0
        ):
            matrix, source, inlet = _equations(deck, block, centres, sizes, reach, solute)
            factors = splu(sparse.identity(len(state), format="csc") - 1800 * step * matrix, permc_spec="MMD_AT_PLUS_A")
        before, held = held, values[np.searchsorted(hours[1:], clock.start + now), solute]
        if kind == 3:
            held = np.interp(clock.start + now + step, hours, values[:, solute])
        state = 2 * factors.solve(state + 1800 * step * (source + inlet * (before + held) / 2)) - state
        if (number + 1) % (clock.steps_a_row * finer_steps) == 0:
            rows.append(np.interp(places, centres, state[: len(reach)]))
    return np.array(rows)
