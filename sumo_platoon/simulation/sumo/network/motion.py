"""The kernels that take SUMO's step into the tracks and the fleet."""

import numpy as np

from sumo_platoon.simulation.sumo.network.authority import AS_ASKED
from sumo_platoon.simulation.sumo.network.tracks import HELD, SUMO
from sumo_platoon.table import NONE, Floats, Integers
from sumo_platoon.vehicle.state import Records, kernel

_ROUND_OFF = 1e-6  # m
_CLEAR = 5.0  # m to drive until a former predecessor, half in another lane, is surely passed


@kernel
def kept_speeds(
    tracks: Records, slots: Integers, lanes: Integers, positions: Floats, step: float
) -> tuple[Floats, Integers]:
    """A steady car with no new command has kept its speed if it is just where that takes it.

    Returns the last speeds, and the rows of the other cars, whose speeds must be read.
    """
    speeds, is_unknown = np.empty(len(slots)), np.zeros(len(slots), np.bool_)
    for row, slot in enumerate(slots):
        track = tracks[slot]
        speeds[row], expected = track.speed, track.lane_position + track.speed * step
        is_there = lanes[row] == track.lane and positions[row] == expected
        was_steady = track.acceleration == 0 and track.asked == track.asked_before >= 0
        is_unknown[row] = not (was_steady and is_there)
    return speeds, is_unknown.nonzero()[0]


@kernel
def move(
    tracks: Records,
    slots: Integers,
    lanes: Integers,
    positions: Floats,
    speeds: Floats,
    step: float,
) -> tuple[Integers, int]:
    """Returns the rows that did not simply go on along their lane, and a vote on SUMO's update.

    The default update moves a vehicle at its new speed, and the ballistic one at the mean. The
    vote is above 0 for the default.
    """
    has_jumped, vote = np.zeros(len(slots), np.bool_), 0
    for row, slot in enumerate(slots):
        track, speed = tracks[slot], speeds[row]
        travel, change = positions[row] - track.lane_position, speed - track.speed
        error = travel - speed * step
        if lanes[row] != track.lane or abs(error) > abs(change) * step + _ROUND_OFF:
            has_jumped[row] = True
        else:
            track.travel = travel
            track.distance += travel
            if abs(change) > 0.01 * step:
                vote += 1 if abs(error) < abs(error + change * step / 2) else -1
        track.lane_position, track.speed, track.acceleration = positions[row], speed, change / step
        track.asked_before = track.asked
    return has_jumped.nonzero()[0], vote


@kernel
def compare_speeds(tracks: Records, cars: Records, slots: Integers) -> tuple[Integers, Integers]:
    """Note which of our cars SUMO held back.

    Returns those of ours that did not move as the fleet did, and the cars that are not ours.
    """
    differs, is_theirs = np.zeros(len(slots), np.bool_), np.zeros(len(slots), np.bool_)
    for row, slot in enumerate(slots):
        track, car = tracks[slot], cars[slot]
        is_theirs[row] = not track.is_ours
        if track.is_ours and not track.is_new:
            was_left = track.asked < 0 and track.holder == HELD
            track.is_held = was_left or track.speed < track.asked - AS_ASKED
            car.is_capped = track.is_held or track.holder >= SUMO
            differs[row] = car.is_capped or abs(track.speed - car.speed) > AS_ASKED
    return slots[differs], slots[is_theirs]


@kernel
def couple(tracks: Records, cars: Records, slots: Integers, lead: float) -> Integers:
    """Point each car at its predecessor. Returns those of ours that have a new one.

    SUMO's positions are `lead` s ahead of its speeds, which is taken out of what the laws see.
    """
    is_renewed = np.zeros(len(slots), np.bool_)
    for row, slot in enumerate(slots):
        track, car, code = tracks[slot], cars[slot], NONE
        car.gap_offset = 0.0
        if track.predecessor != NONE:
            other, code = tracks[track.predecessor], tracks[track.predecessor].code
            gap = track.gap - (other.speed - track.speed) * lead
            car.gap_offset = gap - (cars[track.predecessor].position - car.position)
        if track.is_ours:
            is_renewed[row] = (
                track.is_new
                or code != track.predecessor_code
                or car.predecessor != track.predecessor
            )
        else:  # a law may hear the cars beyond it
            car.predecessor = track.predecessor
        if code != track.predecessor_code:
            track.short_until = track.distance + _CLEAR
        track.predecessor_code, track.is_new = code, False
    return slots[is_renewed]
