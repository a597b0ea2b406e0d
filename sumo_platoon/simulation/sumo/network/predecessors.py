"""Who really is ahead of whom. A predecessor is a vehicle on one's own path, going the same way.

Within a lane, the order of the positions tells. For the first car of each lane SUMO's `getLeader`
is asked, but it also names vehicles that cross or merge at a junction, and loses sight of the
leader beyond a slower lane.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from sumo_platoon.simulation.sumo import bulk
from sumo_platoon.simulation.sumo.network.lanes import LaneTable
from sumo_platoon.simulation.sumo.network.slots import VehicleSlots
from sumo_platoon.table import NONE, Floats, Integers
from sumo_platoon.vehicle.state import Records, kernel

REACH = 250.0  # m
_LONGEST_LANE = 1e6  # m
_APPROACHED, _VIA = 0, 4  # in an entry of getNextLinks


class Predecessors:
    def __init__(self, api: Any, vehicle_slots: VehicleSlots, lanes: LaneTable) -> None:
        self._api, self._bulk = api, bulk.for_engine(api)
        self._vehicle_slots, self._lanes = vehicle_slots, lanes
        self._lane_length = cache(api.lane.getLength)
        self._has_sublanes = float(api.simulation.getOption("lateral-resolution") or -1) > 0

    def find(self, slots: Integers) -> None:
        """Set each track's `predecessor` and `gap`."""
        tracks, names = self._vehicle_slots.tracks, self._vehicle_slots.names
        first = _within_lanes(tracks, slots, _places(tracks, slots).argsort())
        if len(first):
            self._beyond_lanes(first)
        if self._has_sublanes:  # a vehicle that can be passed within the lane is SUMO's business
            across = np.zeros(len(tracks))
            across[slots] = self._bulk.numbers("getLateralLanePosition", names(slots))
            others, width = tracks["predecessor"][slots], tracks["width"]
            is_beside = np.abs(across[slots] - across[others]) > (width[slots] + width[others]) / 2
            tracks["predecessor"][slots[is_beside]], tracks["gap"][slots[is_beside]] = NONE, np.nan

    def _beyond_lanes(self, first: Integers) -> None:
        tracks, slot_of = self._vehicle_slots.tracks, self._vehicle_slots.slot_of
        names = self._vehicle_slots.names(first)
        leaders, spaces = zip(*self._bulk.leaders(names, REACH), strict=True)
        found = np.array([slot_of.get(leader, NONE) for leader in leaders])
        gaps = self._bulk.numbers("getMinGap", names) + spaces  # SUMO leaves it out
        if len(doubtful := _take_leaders(tracks, first, found, gaps)):
            self._keep_to_paths(doubtful)

    def _keep_to_paths(self, slots: Integers) -> None:
        """Drop the predecessors that are not on these cars' paths.

        SUMO is asked again only when one of the two is on another lane.
        """
        tracks, names = self._vehicle_slots.tracks, self._vehicle_slots.names
        lane, lane_ahead = tracks["lane"][slots], tracks["lane"][tracks["predecessor"][slots]]
        has_moved = (lane != tracks["path_from"][slots]) | (lane_ahead != tracks["path_to"][slots])
        tracks["path_from"][slots], tracks["path_to"][slots] = lane, lane_ahead
        tracks["has_path"][slots[has_moved]] = [
            self._distance_to(name, self._lanes.names[wanted]) <= REACH
            for name, wanted in zip(names(slots[has_moved]), lane_ahead[has_moved], strict=True)
        ]
        apart = slots[~tracks["has_path"][slots]]
        tracks["predecessor"][apart], tracks["gap"][apart] = NONE, math.nan

    def _distance_to(self, name: str, wanted: str) -> float:
        """From the end of the vehicle's lane to the start of the wanted one."""
        distance = 0.0
        for link in self._api.vehicle.getNextLinks(name):
            lane = link[_VIA] or link[_APPROACHED]
            if lane == wanted:
                return distance
            distance += self._lane_length(lane)
            if distance > REACH:
                break
        return math.inf


@kernel
def _places(tracks: Records, slots: Integers) -> Floats:
    """Numbers that sort by lane, and then by position."""
    places = np.empty(len(slots))
    for row, slot in enumerate(slots):
        places[row] = tracks[slot].lane * _LONGEST_LANE + tracks[slot].lane_position
    return places


@kernel
def _within_lanes(tracks: Records, slots: Integers, order: Integers) -> Integers:
    """Returns the slots of the cars that are the first of their lane."""
    ordered, is_first = slots[order], np.zeros(len(slots), np.bool_)
    for row, slot in enumerate(ordered):
        track, ahead = tracks[slot], ordered[min(row + 1, len(ordered) - 1)]
        other = tracks[ahead]
        if not track.is_opposite and (ahead == slot or other.lane != track.lane):
            is_first[row] = True
            continue
        gap = other.lane_position - other.length - track.lane_position
        # An overlap is a collision if the car was followed, and else a car alongside.
        is_ahead = gap >= 0 or other.code == track.predecessor_code
        if is_ahead and not (track.is_opposite or other.is_opposite):
            track.predecessor, track.gap = ahead, gap
        else:
            track.predecessor, track.gap = NONE, math.nan
    return ordered[is_first]


@kernel
def _take_leaders(tracks: Records, slots: Integers, found: Integers, gaps: Floats) -> Integers:
    """Returns the slots of those whose predecessor may not be on their path."""
    is_doubtful = np.zeros(len(slots), np.bool_)
    for row, slot in enumerate(slots):
        track, ahead, gap = tracks[slot], found[row], gaps[row]
        if ahead != NONE:
            # One that was followed still is while it turns off, with its rear in the way.
            is_known = tracks[ahead].code == track.predecessor_code
            is_doubtful[row] = not is_known and tracks[ahead].lane != track.lane
            ahead = ahead if is_known or gap >= 0 else NONE
        elif track.predecessor != NONE and tracks[track.predecessor].code == track.predecessor_code:
            ahead, is_doubtful[row] = track.predecessor, True  # out of SUMO's sight
            gap = track.gap + tracks[ahead].travel - track.travel
        if ahead == NONE or tracks[ahead].is_opposite:
            ahead, gap, is_doubtful[row] = NONE, math.nan, False
        track.predecessor, track.gap = ahead, gap
    return slots[is_doubtful]
