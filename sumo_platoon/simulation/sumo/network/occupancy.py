"""Which vehicles are on the road, and on which lanes.

Asking each lane in use for its vehicles is quicker than asking each vehicle for its lane, and in
most steps the answers are those of the step before.
"""

from collections.abc import Sequence
from itertools import chain, compress, repeat
from typing import Any

import numpy as np

from sumo_platoon.simulation.sumo import bulk
from sumo_platoon.simulation.sumo.network.lanes import LaneTable
from sumo_platoon.table import NONE, Integers


class Occupancy:
    """`listed` are the vehicles that SUMO lists, and `names` those of them that are not parking.

    `lanes` has the code of each of the `names`' lanes.
    """

    def __init__(self, api: Any, lane_table: LaneTable) -> None:
        self.listed: Sequence[str] = ()
        self.names: Sequence[str] = ()
        self.lanes: Integers = np.zeros(0, np.int64)
        self._vehicle, self._bulk, self._lane_table = api.vehicle, bulk.for_engine(api), lane_table
        self._in_use: list[str] = []
        self._members: list[tuple[str, ...]] | None = None  # of those, if that is every vehicle

    def read(self) -> None:
        table, members = self._lane_table, self._bulk.lane_members(self._in_use)
        if members == self._members and self._vehicle.getIDCount() == len(self.names):
            return
        self.listed = listed = self._vehicle.getIDList()
        codes = map(repeat, map(table.__getitem__, self._in_use), map(len, members))
        lane_of = dict(zip(chain.from_iterable(members), chain.from_iterable(codes), strict=True))
        lanes = np.fromiter(map(lane_of.get, listed, repeat(NONE)), np.int64, len(listed))
        self._in_use = list(compress(self._in_use, members))
        self._members = list(filter(None, members))

        if len(elsewhere := (lanes == NONE).nonzero()[0]):
            names = [listed[row] for row in elsewhere.tolist()]
            lanes[elsewhere] = found = self._bulk.codes("getLaneID", names, table)
            entered = {table.names[lane] for lane in found.tolist() if lane != NONE}
            self._in_use += sorted(entered.difference(self._in_use))
            self._members = None
            if NONE in found:
                listed, lanes = tuple(compress(listed, lanes != NONE)), lanes[lanes != NONE]
        self.names, self.lanes = listed, lanes
