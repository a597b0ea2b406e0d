"""Which vehicle is in which slot of the fleet, and which of them are ours."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from sumo_platoon.scenario import Scenario
from sumo_platoon.simulation.fleet import Fleet
from sumo_platoon.simulation.sumo.network.handover import Handover
from sumo_platoon.simulation.sumo.network.selection import Selection
from sumo_platoon.simulation.sumo.network.speed_factors import SpeedFactors
from sumo_platoon.simulation.sumo.network.tracks import LAW, SUMO, TRACK
from sumo_platoon.table import NONE, Integers
from sumo_platoon.vehicle.state import Records, widened


class VehicleSlots:
    def __init__(self, scenario: Scenario, api: Any, fleet: Fleet) -> None:
        self.ids: list[str] = []  # by code
        self.slot_of: dict[str, int] = {}  # of the vehicles on the road
        self.tracks: Records = np.zeros(0, TRACK)
        self.handovers: dict[str, Handover] = {}
        self.ever_controlled: dict[str, int] = {}  # each with its first design
        self.kept_short: set[str] = set()  # given back with a minGap that is still shortened
        # What the user's script has done to vehicles, ours or not: until when it commands their
        # speed, and the settings that it has set.
        self.scripted_until: dict[str, float] = {}
        self.set_by_script: dict[str, dict[str, Any]] = defaultdict(dict)
        self._scenario, self._api, self._fleet = scenario, api, fleet
        self._selection, self._speed_factors = Selection(scenario, api), SpeedFactors(api)
        self._codes: dict[str, int] = {}
        self._origins: dict[str, float] = {}
        self._groups: dict[str, int] = {}  # of the vehicles that are loaded, once decided
        self._renamed: set[str] = set()  # of those that are no longer ours
        self._free: list[int] = []
        self._names = np.zeros(0, object)  # by slot

    @property
    def renamed(self) -> set[str]:
        """The vehicles that have had a copy of their vType because of us."""
        return self._renamed | {name for name, one in self.handovers.items() if one.was_renamed}

    def names(self, slots: Integers) -> list[str]:
        return self._names[slots].tolist()

    def group_of(self, name: str) -> int:
        if name not in self._groups:
            self._groups[name] = self._selection.group_of(name, self._api.vehicle.getTypeID(name))
        return self._groups[name]

    def handover(self, name: str) -> Handover:
        if name not in self.handovers:
            self.handovers[name] = Handover(self._api, name)
        return self.handovers[name]

    def enter(self, name: str) -> None:
        """Give a vehicle that has come onto the road a slot."""
        if not self._free:
            size = len(self._fleet)
            self._fleet.widen(size + max(16, size // 8))
            self.tracks = widened(self.tracks, len(self._fleet))
            self._names = widened(self._names, len(self._fleet))
            self._free = list(reversed(range(size, len(self._fleet))))
        if name not in self._codes:
            self._codes[name] = len(self.ids)
            self.ids.append(name)
        self.slot_of[name] = slot = self._free.pop()
        self.tracks[slot], self._names[slot] = 0, name
        vehicle, track = self._api.vehicle, self.tracks[slot]
        track["code"], track["is_new"], track["gap"] = self._codes[name], True, math.nan
        track["lane"] = track["path_from"] = track["predecessor"] = track["predecessor_code"] = NONE
        track["distance"], track["speed"] = vehicle.getDistance(name), vehicle.getSpeed(name)
        # On its first lane, a vehicle's position is the lane's own.
        origin = vehicle.getLanePosition(name) - track["distance"]
        track["origin"] = self._origins.setdefault(name, origin)
        self._place(name)

    def leave(self, name: str, for_good: bool) -> None:
        """Free the slot of a vehicle that has gone, or else is parking or teleporting."""
        if not for_good and name in self.handovers:
            self.tracks["gap"][self.slot_of[name]] = math.inf
            self._give_back(name)
        slot = self.slot_of.pop(name)
        self.tracks["is_ours"][slot], self.tracks["code"][slot] = False, NONE
        self._fleet.place(np.array([slot]), NONE, 0.0, 0.0, names=())
        self._free.append(slot)

    def drop(self, gone: Iterable[str]) -> None:
        """Forget vehicles that SUMO no longer has. Their ids may be used again."""
        for name in gone:
            if name in self.slot_of:
                self.leave(name, for_good=True)
            self._end_handover(name)
            for table in (self._groups, self._origins, self.scripted_until, self.set_by_script):
                table.pop(name, None)

    def assign(self, name: str, group: int) -> None:
        """Take a vehicle for a group, or with NONE give it back."""
        if self._groups.get(name) == group:
            return
        self._groups[name] = group
        if name in self.handovers:
            self._give_back(name)
        if name in self.slot_of:
            self._place(name)

    def switch(self, name: str, design: int) -> None:
        """Let a design drive a vehicle on the road. One of ours keeps the inputs under way."""
        if self.group_of(name) == NONE:
            return self.assign(name, design)
        self._groups[name] = design
        self._fleet.switch(np.array([self.slot_of[name]]), design)
        self.read_type(name)

    def give_all_back(self, existing: Iterable[str]) -> None:
        for name in self.handovers.keys() & set(existing):
            self._give_back(name)

    def read_type(self, name: str) -> None:
        """Take in the size of a vehicle on the road, and if it is ours its settings and limits."""
        vehicle, slot = self._api.vehicle, self.slot_of[name]
        track, car = self.tracks[slot], self._fleet.cars[slot]
        track["length"] = car["length"] = vehicle.getLength(name)
        track["width"] = vehicle.getWidth(name)
        if not track["is_ours"]:
            return
        handover, accel = self.handover(name), vehicle.getAccel(name)
        track["tau"], track["min_gap"] = handover.own["Tau"], handover.own["MinGap"]
        track["decel"] = vehicle.getDecel(name)
        track["emergency_decel"] = max(vehicle.getEmergencyDecel(name), track["decel"])
        scripts = self.set_by_script.get(name, {})
        handover.own_ignored, is_given = scripts.get("Parameter", ""), "SpeedFactor" in scripts
        factor = handover.own["SpeedFactor"] if is_given else self._speed_factors.of(handover)
        track["speed_factor"], track["sent_boost"], track["is_stale"] = factor, math.nan, True
        group = self._fleet.designs[self._groups[name]].group
        car["max_acceleration"] = min(group.max_acceleration, accel)
        car["max_deceleration"] = min(group.max_deceleration, track["emergency_decel"])
        # With nothing in the way for 100 km, most models would accelerate fully.
        speed = 0.8 * vehicle.getAllowedSpeed(name)
        fully = min(speed + accel * self._scenario.step, speed / 0.8)
        track["eases_off"] = vehicle.getStopSpeed(name, speed, 1e5) < fully - 1e-6

    def _give_back(self, name: str) -> None:
        handover, gap = self.handovers[name], math.inf
        if name in self.slot_of:
            track = self.tracks[self.slot_of[name]]
            gap = track["gap"]
            if track["asked"] >= 0:
                self._api.vehicle.setSpeed(name, -1)
        if is_close := gap < handover.own["MinGap"]:  # SUMO would call that a collision
            self.kept_short.add(name)
        handover.restore(but_min_gap=is_close)
        self._end_handover(name)

    def _end_handover(self, name: str) -> None:
        if (handover := self.handovers.pop(name, None)) and handover.was_renamed:
            self._renamed.add(name)

    def _place(self, name: str) -> None:
        slot, group = self.slot_of[name], self.group_of(name)
        track = self.tracks[slot]
        position = track["origin"] + track["distance"]
        self._fleet.place(np.array([slot]), group, position, track["speed"], [name])
        track["is_ours"], track["holder"] = group != NONE, SUMO if group == NONE else LAW
        track["asked"], track["is_held"], track["keeps_law"] = -1.0, False, False
        track["speed_boost"], track["lane_change_mode"] = 1.0, NONE
        track["lent_until"] = -math.inf
        track["scripted_until"] = self.scripted_until.get(name, -math.inf)
        self.read_type(name)
        if group != NONE:
            self.ever_controlled.setdefault(name, group)
