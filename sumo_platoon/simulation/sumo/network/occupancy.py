"""Which vehicles are on the road, and on which lanes.

Where lanes hold many vehicles, asking each lane for them is quicker than asking each vehicle for
its lane, and in most steps the answers are those of the step before.
"""

from collections.abc import Sequence
from itertools import chain, compress, repeat
from typing import Any

import numpy as np

from sumo_platoon.simulation.sumo import bulk
from sumo_platoon.simulation.sumo.network.lanes import LaneTable
from sumo_platoon.table import NONE, Integers

_FEWEST_A_LANE = 4  # vehicles, on average, for which asking the lanes pays


class Occupancy:
    """`listed` are the vehicles that SUMO lists, and `names` those of them that are not parking.

    `lanes` has the code of each of the `names`' lanes.
    """

    def __init__(self, api: Any, lane_table: LaneTable) -> None:
        self.listed: Sequence[str] = ()
        self.names: Sequence[str] = ()
        self.lanes: Integers = np.zeros(0, np.int64)
        self._vehicle, self._bulk, self._lane_table = api.vehicle, bulk.for_engine(api), lane_table
        self._asked: list[str] = []  # the lanes
        self._members: list[tuple[str, ...]] | None = None  # of those; None unless that is everyone

    def read(self) -> None:
        table, members = self._lane_table, self._bulk.lane_members(self._asked)
        if members == self._members and self._vehicle.getIDCount() == len(self.names):
            return
        self.listed = names = self._vehicle.getIDList()
        codes = map(repeat, map(table.__getitem__, self._asked), map(len, members))
        lane_of = dict(zip(chain.from_iterable(members), chain.from_iterable(codes), strict=True))
        lanes = np.fromiter(map(lane_of.get, names, repeat(NONE)), np.int64, len(names))
        self._members = members

        if (is_elsewhere := lanes == NONE).any():
            elsewhere = list(compress(names, is_elsewhere.tolist()))
            lanes[is_elsewhere] = self._bulk.codes("getLaneID", elsewhere, table)
            if not (is_on_road := lanes != NONE).all():
                names, lanes = tuple(compress(names, is_on_road.tolist())), lanes[is_on_road]
            in_use = np.bincount(lanes).nonzero()[0].tolist()
            pays = len(names) >= _FEWEST_A_LANE * len(in_use)
            self._asked = [table.names[lane] for lane in in_use] if pays else []
            self._members = None
        self.names, self.lanes = names, lanes
