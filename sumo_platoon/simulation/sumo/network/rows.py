"""The table's rows for the vehicles of a network, at one instant."""

import numpy as np
from numpy.typing import NDArray

from sumo_platoon.simulation import modes
from sumo_platoon.simulation.fleet import Fleet
from sumo_platoon.simulation.sumo.network.tracks import SCRIPT
from sumo_platoon.table import NONE, Floats, Integers
from sumo_platoon.vehicle.state import Records, kernel

# In the order in which `_gather` writes them.
_NUMBERS = (
    "time", "position", "speed", "acceleration", "gap", "length", "command", "lane_position"
)  # fmt: skip
_CODES = ("vehicle", "predecessor", "lane", "mode")
_SCRIPTED = modes.LABELS.index("scripted")


def of_tracks(
    tracks: Records, fleet: Fleet, slots: Integers, time: float
) -> tuple[dict[str, NDArray], Integers, int]:
    """All columns but x and y, each row's predecessor among them, and how many are scripted."""
    numbers, codes, ahead, scripted = _gather(
        tracks, fleet.cars, fleet.commands(), fleet.modes(), slots, time
    )
    return dict(zip(_NUMBERS + _CODES, (*numbers, *codes), strict=True)), ahead, scripted


@kernel
def _gather(
    tracks: Records, cars: Records, commands: Floats, mode: Integers, slots: Integers, time: float
) -> tuple[Floats, Integers, Integers, int]:
    numbers = np.empty((len(_NUMBERS), len(slots)))
    codes = np.empty((len(_CODES), len(slots)), np.int64)
    row_of = np.full(len(tracks) + 1, NONE)  # NONE picks the last
    for row, slot in enumerate(slots):
        row_of[slot] = row
    ahead, scripted = np.empty_like(slots), 0
    for row, slot in enumerate(slots):
        track = tracks[slot]
        numbers[0, row] = time
        numbers[1, row] = track.origin + track.distance
        numbers[2, row] = track.speed
        numbers[3, row] = cars[slot].acceleration
        numbers[4, row] = track.gap
        numbers[5, row] = track.length
        numbers[6, row] = commands[slot]
        numbers[7, row] = track.lane_position
        codes[0, row] = track.code
        codes[1, row] = track.predecessor_code
        codes[2, row] = track.lane
        codes[3, row] = _SCRIPTED if track.holder == SCRIPT else mode[slot]
        ahead[row] = row_of[track.predecessor]
        scripted += track.holder == SCRIPT
    return numbers, codes, ahead, scripted
