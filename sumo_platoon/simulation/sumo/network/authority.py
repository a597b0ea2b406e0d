"""The one rule for who has a controlled car. The first of these that applies has it:

1. The user's script, while a speed command of its own is in force.
2. SUMO, while the car overtakes against the traffic, or is needed to let a lane change through.
3. SUMO, while it holds the car below the speed that we ask: for a light, a stop, a pedestrian or a
   car with the right of way. It is then offered what the law demands at once, not a dead time
   later, so that the car takes its turn when it comes.
4. The law.

Under 3 and 4, SUMO checks each speed against all but the cars that the law follows. That check
brakes by `decel` at most. If SUMO needs more, it is left to its own emergency braking; if the law
does, the check is lifted. Either way `emergencyDecel` holds.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sumo_platoon.scenario import Scenario
from sumo_platoon.simulation import modes
from sumo_platoon.simulation.fleet import Fleet
from sumo_platoon.simulation.sumo import bulk
from sumo_platoon.simulation.sumo.network.lanes import LaneTable
from sumo_platoon.simulation.sumo.network.slots import VehicleSlots
from sumo_platoon.simulation.sumo.network.tracks import HELD, LAW, SCRIPT, SUMO
from sumo_platoon.table import NONE, Floats, Integers
from sumo_platoon.vehicle.state import Records, kernel

AS_ASKED = 1e-4  # m/s
_ROUND_OFF = 1e-9  # m/s
_CHECKS = 0b111  # of a speed mode: the safe speed, `accel` and `decel`
_MOST_IGNORED = 8
_STANDING = 0.2  # m/s
_CRAWL = 2.0  # m/s; below it a model that does not brake may yet be waiting at a line


class Authority:
    """`warn` is told what cannot be done as it was asked, and `on_boost` each `speed_boost`."""

    def __init__(
        self,
        scenario: Scenario,
        api: Any,
        fleet: Fleet,
        vehicle_slots: VehicleSlots,
        lanes: LaneTable,
        warn: Callable[[str], None],
        on_boost: Callable[[str, float], None],
    ) -> None:
        self._api, self._bulk, self._step = api, bulk.for_engine(api), scenario.step
        self._fleet, self._vehicle_slots, self._lanes = fleet, vehicle_slots, lanes
        self._warn, self._on_boost = warn, on_boost
        # SUMO calls a gap below this share of minGap a collision. Below 0, it is the model's.
        share = float(api.simulation.getOption("collision.mingap-factor") or -1)
        self._collision_share = share if share >= 0 else 1.0

    def command(self, slots: Integers, time: float) -> int:
        """Decide who has those of these cars that are ours, and tell SUMO what has changed.

        Returns how many of them SUMO has in the coming step.
        """
        tracks, names = self._vehicle_slots.tracks, self._vehicle_slots.names
        ours, easing = _select(tracks, slots)
        if len(easing):
            speeds = self._bulk.numbers("getSpeedWithoutTraCI", names(easing))
            tracks["model_speed"][easing] = speeds
        cars, lengths = self._fleet.cars, self._lanes.lengths
        new_speed, unsettled, lent = _decide(
            tracks, cars, ours, lengths, time, self._step, self._collision_share
        )
        for slot in unsettled.tolist():
            self._settle(slot)
        self._bulk.set_speeds(names(new_speed), tracks["asked"][new_speed])
        return lent

    def read_limits(self, slots: Integers) -> None:
        """Give these cars of ours the speed limit that SUMO has for them."""
        tracks, names = self._vehicle_slots.tracks, self._vehicle_slots.names
        allowed = self._bulk.numbers("getAllowedSpeed", names(slots))
        for slot in _take_limits(tracks, self._fleet.cars, slots, allowed).tolist():
            self._set_speed_factor(slot)

    def _settle(self, slot: int) -> None:
        """Make the vehicle's settings in SUMO those that its track asks for."""
        vehicle_slots, fleet = self._vehicle_slots, self._fleet
        tracks, ids = vehicle_slots.tracks, vehicle_slots.ids
        track = tracks[slot]
        handover = vehicle_slots.handovers[ids[track["code"]]]
        own, ignored, other = handover.own, [], track
        for _ in range(track["ignored"]):
            other = tracks[other["predecessor"]]
            ignored.append(ids[other["code"]])
        handover.ignore(" ".join(ignored))

        tau, lane_change_mode = own["Tau"], int(track["lane_change_mode"])
        if track["has_short_tau"] and fleet.drivers[slot] == modes.LAW:
            # With its own, SUMO would brake hard just to fall back.
            tau = min(tau, max(fleet.designs[fleet.design_of[slot]].time_gap, self._step))
        if lane_change_mode == NONE or self._is_scripts(handover.name, "LaneChangeMode"):
            lane_change_mode = int(own["LaneChangeMode"])
        handover.set(
            Tau=tau,
            MinGap=float(track["sent_min_gap"]),
            ActionStepLength=self._step,
            SpeedMode=int(own["SpeedMode"]) & ~(_CHECKS if track["is_unchecked"] else 0),
            LaneChangeMode=lane_change_mode,
        )
        if track["is_too_fast"] or track["sent_boost"] != track["speed_boost"]:
            self._set_speed_factor(slot)

    def _set_speed_factor(self, slot: int) -> None:
        """A car that is too fast for it comes down gently first: SUMO would brake it hard."""
        track = self._vehicle_slots.tracks[slot]
        handover = self._vehicle_slots.handovers[self._vehicle_slots.ids[track["code"]]]
        before, factor = handover.current["SpeedFactor"], float(track["speed_factor"])
        track["sent_boost"] = boost = float(track["speed_boost"])
        if boost != 1 and not self._is_scripts(handover.name, "SpeedFactor"):
            factor *= boost
        handover.set(SpeedFactor=factor)
        limit = self._api.vehicle.getAllowedSpeed(handover.name)
        self._fleet.cars["speed_limit"][slot] = limit
        track["is_too_fast"] = before > factor and track["speed"] > limit + AS_ASKED
        if track["is_too_fast"]:
            handover.set(SpeedFactor=before)
            track["coming_limit"], track["present_limit"] = limit, limit * before / factor
        elif boost != 1 or before > factor:
            self._on_boost(handover.name, factor / float(track["speed_factor"]))

    def _is_scripts(self, name: str, setting: str) -> bool:
        """Whether the script has set what a platoon would like to."""
        if is_set := setting in self._vehicle_slots.set_by_script.get(name, ()):
            self._warn(
                f"The script's set{setting} holds, so such vehicles may not keep up with their "
                "platoon's manoeuvres."
            )
        return is_set


@kernel
def _take_limits(tracks: Records, cars: Records, slots: Integers, allowed: Floats) -> Integers:
    """Returns the slots whose limit is known only once their speed factor has been set."""
    is_unknown = np.zeros(len(slots), np.bool_)
    for row, slot in enumerate(slots):
        track, limit = tracks[slot], allowed[row]
        is_unknown[row] = track.sent_boost != track.speed_boost
        if track.is_too_fast:
            has_changed = abs(limit - track.present_limit) > _ROUND_OFF
            limit = track.coming_limit
            is_unknown[row] |= has_changed or track.speed <= limit + AS_ASKED
        if not is_unknown[row]:
            cars[slot].speed_limit = limit
    return slots[is_unknown]


@kernel
def _select(tracks: Records, slots: Integers) -> tuple[Integers, Integers]:
    """The cars that are ours, and those of them whose model eases off."""
    is_ours, eases_off = np.zeros(len(slots), np.bool_), np.zeros(len(slots), np.bool_)
    for row, slot in enumerate(slots):
        is_ours[row] = tracks[slot].is_ours
        eases_off[row] = is_ours[row] and tracks[slot].eases_off
    return slots[is_ours], slots[eases_off]


@kernel
def _decide(
    tracks: Records,
    cars: Records,
    slots: Integers,
    lane_lengths: Floats,
    time: float,
    step: float,
    collision_share: float,
) -> tuple[Integers, Integers, int]:
    """Returns the slots whose speed is to be sent, those whose settings are, and the cars lent."""
    lent = 0
    new_speed, unsettled = np.zeros(len(slots), np.bool_), np.zeros(len(slots), np.bool_)
    for row, slot in enumerate(slots):
        track, car = tracks[slot], cars[slot]
        track.holder = holder = _holder(track, car, time)
        lent += holder == SUMO
        asked, is_unchecked = _speed_to_ask(track, car, step) if holder < SUMO else (-1.0, False)
        new_speed[row] = asked != track.asked and holder != SCRIPT
        track.asked = asked

        ignored, ignored_hash = _cars_to_ignore(tracks, slot, lane_lengths[track.lane])
        has_short_tau = holder >= SUMO and track.gap < track.min_gap + track.tau * track.speed
        min_gap = track.min_gap
        if track.predecessor != NONE:
            closing = max(track.speed - tracks[track.predecessor].speed, 0.0) + 1.0
            room = (track.gap - closing * step) / max(collision_share, 1e-9)
            min_gap = min(min_gap, max(math.floor(2 * room - 0.5) / 2, 0.0))
            if holder >= SUMO and not track.is_stale:  # it would close in to each new one in turn
                min_gap = max(min_gap, track.sent_min_gap)
        if track.distance < track.short_until and not track.is_stale:
            min_gap = min(min_gap, track.sent_min_gap)
        unsettled[row] = (
            track.is_stale
            or ignored_hash != track.ignored_hash
            or is_unchecked != track.is_unchecked
            or has_short_tau != track.has_short_tau
            or min_gap != track.sent_min_gap
            or track.lane_change_mode != track.sent_lane_change_mode
            or track.speed_boost != track.sent_boost
            or (track.is_too_fast and track.speed <= car.speed_limit + AS_ASKED)
        )
        track.ignored, track.ignored_hash, track.is_unchecked = ignored, ignored_hash, is_unchecked
        track.has_short_tau, track.sent_min_gap, track.is_stale = has_short_tau, min_gap, False
        track.sent_lane_change_mode = track.lane_change_mode
    return slots[new_speed], slots[unsettled], lent


@kernel
def _holder(track: Records, car: Records, time: float) -> int:
    if track.scripted_until > time:
        return SCRIPT
    if track.is_opposite or (track.lent_until > time and not (car.is_imposed or track.keeps_law)):
        return SUMO
    return HELD if track.is_held else LAW


@kernel
def _speed_to_ask(track: Records, car: Records, step: float) -> tuple[float, bool]:
    """For a car that the law has or bounds, and whether SUMO is to take it unchecked."""
    asked = car.speed
    if track.is_held:
        asked = max(asked, track.speed + min(car.free_demand, car.max_acceleration) * step)
    asked = max(asked, track.speed - track.emergency_decel * step, 0.0)
    if asked < track.speed - track.decel * step - AS_ASKED:
        return asked, True
    if track.is_held and track.acceleration * step < AS_ASKED - track.decel * step:
        return -1.0, False
    # A model that eases off is heeded only when it brakes. Else it would cap the law everywhere.
    least = min(track.speed - track.acceleration * step, track.asked) - AS_ASKED
    return asked, track.eases_off and track.speed > _CRAWL and track.model_speed >= least


@kernel
def _cars_to_ignore(tracks: Records, slot: int, lane_length: float) -> tuple[int, int]:
    """How many of the cars ahead SUMO is to overlook, and a hash of them.

    SUMO looks at the next car, and at the last one on each lane to come within its braking
    distance. In a platoon that may be any of several.
    """
    track = other = tracks[slot]
    if track.holder >= SUMO or track.predecessor == NONE:
        return 0, 0
    # Overlooking a standing queue, SUMO would claim the junction for this car, and block others.
    if max(track.asked, tracks[track.predecessor].speed) < _STANDING:
        return 0, 0
    own_gap = track.min_gap + track.tau * track.speed
    sight = own_gap + 0.5 * track.speed**2 / track.decel
    most = _MOST_IGNORED if lane_length - track.lane_position < sight else 1
    count, hashed, distance = 0, 0, 0.0
    while count < most and other.predecessor != NONE and other.predecessor != slot:
        distance += other.gap
        if count and (distance > sight or other.gap > own_gap):
            break
        other = tracks[other.predecessor]
        count, hashed = count + 1, (hashed * 1_000_003 + other.code + 1) % 2_147_483_647
        distance += other.length
    return count, hashed
