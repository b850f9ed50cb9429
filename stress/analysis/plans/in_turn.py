"""Permits going downstream: a discharge answers for the river from its outfall to the next."""

from collections import defaultdict

import numpy as np

from stress.analysis.plans.allotment import Allotment
from stress.analysis.plans.requirements import Mask, Numbers


class Descent:
    """A set of effluents is a mask. Those that answer for a place are its owners."""

    def __init__(self, allotment: Allotment) -> None:
        self._allotment, self._needs = allotment, allotment.needs
        effluents = allotment.effluents
        self._places = np.array([self._needs.place_of(each.inflow) for each in effluents])
        self._names = allotment.names
        self._is_point = np.array([not each.inflow.diffuse for each in effluents])
        self._none = np.zeros(len(effluents), bool)
        self._before: dict[int, Numbers] = {}  # by effluent, the owners of the water that it joins
        self._has_station = self._none.copy()  # a station at its outfall has a standard on it
        self._owners: dict[int, list[tuple[float, Mask]]] = {}  # by reach, from each share of its length on

    def walk(self) -> None:
        allotment, river = self._allotment, self._needs.river
        returned = defaultdict(list)
        for inflow in (each for each in river.inflows if each.returns):
            source = river.withdrawals[river.withdrawal_numbers[inflow.returns]]
            if source.reach != inflow.reach:
                returned[inflow.reach].append((river.network.number[source.reach], self._needs.place_of(source)))
        allotment.open, allotment.waiting[:] = set(), True
        for number in river.network.order:
            inlets = [*((each, 1.0) for each in river.network.upstream[number]), *returned[river.reaches[number].name]]
            arriving = ([own for start, own in self._owners[each] if start <= at][-1] for each, at in inlets)
            self._down_reach(number, np.any([self._none, *arriving], axis=0))

    def _down_reach(self, number: int, owners: Mask) -> None:
        """Its worst point is judged once for each outfall, with those further down the reach still clean."""
        allotment, needs = self._allotment, self._needs
        is_here, own = allotment.reaches == number, np.flatnonzero(needs.reaches == number)
        starts, self._owners[number] = sorted({0.0, *self._places[is_here].tolist()}), []
        allotment.open.add(number)
        for start, end in zip(starts, [*starts[1:], np.inf], strict=True):
            joining = is_here & (self._places == start)
            self._before |= dict.fromkeys(np.flatnonzero(joining).tolist(), np.flatnonzero(owners))
            # One that no standard has limited yet shares the next stretch.
            relieved = np.isin(self._names, self._names[joining & self._is_point]) & ~np.isnan(allotment.ceilings)
            owners = owners & ~relieved | joining
            self._owners[number].append((start, owners))
            allotment.waiting[joining] = False
            allotment.tried(allotment.factors, [number] * (start == 0))
            which = own[~needs.at_station[own] | ((needs.along[own] >= start) & (needs.along[own] < end))]
            allotment.secured[which] = False
            at_outfall = which[needs.at_station[which] & (needs.along[which] == start)]
            limited = [needs.river.standards[each].constituent for each in needs.standards[at_outfall].tolist()]
            self._has_station |= joining & np.isin(self._names, limited)
            for standard, some in allotment.by_standard(which):
                self._meet(standard, some, owners, joining, np.isin(some, at_outfall))
        allotment.tried(allotment.factors)

    def _meet(self, standard: int, which: Numbers, owners: Mask, joining: Mask, at_outfall: Mask) -> None:
        allotment, name = self._allotment, self._needs.river.standards[standard].constituent
        causes, free = allotment.limited_by[:, standard], ~self._none
        if self._needs.at_station[which[0]]:
            # As in SIMCAT, a discharge with a target at its own outfall answers for that station alone.
            free = ~(self._has_station & (self._names == name))
            if (own := joining & ~free & causes).any() and at_outfall.any():
                self._settle(which[at_outfall], own, free | own, owners)
                which = which[~at_outfall]
        if len(which):
            self._settle(which, owners & free & causes, free, owners)

    def _settle(self, which: Numbers, own: Mask, free: Mask, owners: Mask) -> None:
        """What its owners cannot meet, or only just, is shared with more and more of those above that are `free`."""
        allotment, standard = self._allotment, int(self._needs.standards[which[0]])
        before, tried, cut = allotment.saved(), own, own
        # What the standard limits is cut before what merely turns into that.
        pools = [free & each[:, standard] for each in (allotment.limited_by, allotment.limited_by | allotment.bears_on)]
        pools = pools[: 1 + (pools[0] != pools[1]).any()]
        lost = allotment.limit(which, own) if own.any() else which[allotment.tried(allotment.factors)[which] > 0]
        for pool in pools:
            wider = owners
            while len(shared := lost[allotment.if_best[lost] <= 0]) and wider.any():
                if ((sharing := wider & pool) != cut).any() and sharing.any():
                    lost = np.union1d(np.setdiff1d(lost, shared), allotment.limit(shared, cut := sharing))
                last, wider = wider, self._above(wider)
                if (wider == last).all():
                    break
        met, cut = np.setdiff1d(which, lost), cut | own
        for pool in pools:
            while (starved := allotment.starved(standard, cut, before[0])).any():
                sharing = cut | self._above(self._above(cut | owners & pool)) & pool
                if (sharing == tried).all() or not allotment.relieve(starved, met, sharing, before):
                    break
                tried = cut = sharing
        allotment.secured[met] = True
        if len(lost) and own.any():
            if (is_near := allotment.strictest(own, 0 * allotment.best)[lost] <= 0).any():
                allotment.impose(own, allotment.best, "best", int(lost[is_near][0]))
            allotment.impose(own, allotment.good.clip(allotment.best, 1), "good", int(lost[0]))
            allotment.give_up(own & np.isnan(allotment.good), lost)

    def _above(self, some: Mask) -> Mask:
        """These, and the owners of the water that they join."""
        wider = some.copy()
        for each in np.flatnonzero(some).tolist():
            wider[self._before[each]] = True
        return wider
