"""The fleet in a user's network: read SUMO after each step, and command it before the next."""

import math
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sumo_platoon.notes import Caution
from sumo_platoon.scenario import Scenario
from sumo_platoon.scenario.events.base import AnyDesign
from sumo_platoon.simulation.fleet import Fleet
from sumo_platoon.simulation.roads import RoadFacts, Scene
from sumo_platoon.simulation.sumo import bulk
from sumo_platoon.simulation.sumo.network import cooperative_merge, motion, rows
from sumo_platoon.simulation.sumo.network.authority import Authority
from sumo_platoon.simulation.sumo.network.counts import SumoCounter
from sumo_platoon.simulation.sumo.network.insertion import Insertion
from sumo_platoon.simulation.sumo.network.lanes import LaneTable
from sumo_platoon.simulation.sumo.network.occupancy import Occupancy
from sumo_platoon.simulation.sumo.network.platoons import NetworkPlatooning
from sumo_platoon.simulation.sumo.network.predecessors import Predecessors
from sumo_platoon.simulation.sumo.network.script import ScriptWatch, Unwatched
from sumo_platoon.simulation.sumo.network.slots import VehicleSlots
from sumo_platoon.table import NONE, Floats, Integers
from sumo_platoon.vehicle.state import Records

_LOAN = 1.0  # s for which a vehicle stays with SUMO after it was last needed for a merge
_SURVEY = 0.5  # s between two looks at what seldom changes: limits and blinkers


class Traffic(Scene):
    """The vehicles of a running simulation. Whoever owns it makes the steps.

    `names` and `slots` are those of the vehicles on the road, in the order of the rows. `merges`
    are the blocked urgent lane changes, as the slots of the car and of one behind it in the other
    lane.
    """

    def __init__(self, scenario: Scenario, api: Any, designs: Sequence[AnyDesign]) -> None:
        self._scripts_api = api
        self.api = self._api = api = Unwatched(api)
        self.fleet = fleet = Fleet(scenario, designs)
        self.vehicle_slots = vehicle_slots = VehicleSlots(scenario, api, fleet)
        self.ids, self.slot_of = vehicle_slots.ids, vehicle_slots.slot_of
        self.lane_table = lanes = LaneTable(api)
        self.names: Sequence[str] = ()
        self.slots: Integers = np.zeros(0, np.int64)
        self.merges: list[tuple[int, int]] = []
        self.time = math.nan  # until it is first observed
        self._bulk, self._step = bulk.for_engine(api), scenario.step
        self._counter = SumoCounter(api, vehicle_slots.ever_controlled, lanes.names)
        self.census = self._counter.census
        self._occupancy = Occupancy(api, lanes)
        self._predecessors = Predecessors(api, vehicle_slots, lanes)
        self._insertion = Insertion(api, fleet, vehicle_slots, lanes, scenario.step)
        self._authority = Authority(
            scenario, api, fleet, vehicle_slots, lanes, self._warn, self._counter.raise_speed
        )
        self._script = ScriptWatch(api, vehicle_slots, lanes, self._authority, self._warn)
        self._columns: dict[str, NDArray] = {}
        self._ahead: Integers = np.zeros(0, np.int64)
        self._surveyed = -math.inf
        self._is_euler = False
        self._group_count, self._lent_steps, self._scripted_steps = len(scenario.vehicles), 0, 0
        self._notes: list[str] = []
        if scenario.platoons:
            self.platoons = NetworkPlatooning(scenario, self)

    @property
    def tracks(self) -> Records:
        return self.vehicle_slots.tracks

    @property
    def lanes(self) -> Sequence[str]:
        return self.lane_table.names[:]

    def heeding_script(self) -> AbstractContextManager[None]:
        """A block in which the commands of the user's script are heard."""
        return self._script.installed(self._scripts_api)

    def observe(self) -> None:
        """Take SUMO's state as the truth."""
        # A state is dated as in SUMO's own outputs: by the step that has just been made.
        time = round(self._api.simulation.getTime() - self._step, 3)
        if self._script.has_loaded_state or abs(time - self.time - self._step) > 1e-4:
            self._start_afresh(time)
        self.time = time
        self._update_slots()
        fleet, tracks, slots, lanes = self.fleet, self.tracks, self.slots, self._occupancy.lanes

        positions = self._bulk.numbers("getLanePosition", self.names)
        speeds = self._read_speeds(positions)
        jumped, vote = motion.move(tracks, slots, lanes, positions, speeds, self._step)
        self._is_euler = vote > 0 if vote else self._is_euler
        if len(jumped):
            self._find_again(slots[jumped], lanes[jumped])

        differing, theirs = motion.compare_speeds(tracks, fleet.cars, slots)
        speed, acceleration = tracks["speed"], tracks["acceleration"]
        if len(differing):
            fleet.override(differing, speed[differing], acceleration[differing])
        if len(theirs):
            fleet.coast(theirs, fleet.cars["position"][theirs], speed[theirs], acceleration[theirs])
        if time >= self._surveyed + _SURVEY - 1e-6:
            self._survey(slots[tracks["is_ours"][slots]])
        self._look_around()
        waiting = self._api.simulation.getPendingVehicles()
        self._counter.note_waiting(len(waiting))
        full = self.platoons.in_full_platoons() if self.platoons and waiting else None
        self._insertion.prepare(waiting, slots, full)

    def rows(self) -> tuple[dict[str, NDArray], Integers]:
        if self.platoons:
            self._columns["platoon"] = self.platoons.column(self.slots)
        return self._columns, self._ahead

    def command(self) -> None:
        """Ask SUMO for the speeds that the fleet has reached, where the law has the car."""
        self._lent_steps += self._authority.command(self.slots, self.time)

    def groups(self) -> dict[str, int]:
        first = self.vehicle_slots.ever_controlled
        return {name: design for name, design in first.items() if design < self._group_count}

    def summary(self) -> RoadFacts:
        summary, vehicle_slots = self._counter.summary(), self.vehicle_slots
        notes = [*self._notes, *summary["notes"]]
        if not vehicle_slots.ever_controlled:
            notes.append("No vehicle was taken from SUMO.")
        if calls := self._script.calls:
            listed = ", ".join(f"{count} {name}" for name, count in calls.most_common())
            notes.append(f"The script's calls on controlled vehicles: {listed}.")
        if renamed := vehicle_slots.renamed:
            notes.append(
                f"{len(renamed)} vehicles needed a shorter tau, minGap or action step than their "
                "vType's. Meanwhile SUMO's own outputs name their type `type@vehicle`."
            )
        if short := vehicle_slots.kept_short:
            notes.append(
                f"{len(short)} vehicles were handed back closer than their minGap, which SUMO "
                "would call a collision. They keep a shorter minGap."
            )
        control = {"lent": self._lent_steps, "scripted": self._scripted_steps}
        return summary | RoadFacts(
            controlled=len(vehicle_slots.ever_controlled), control=control, notes=notes
        )

    def _warn(self, message: str) -> None:
        if message not in self._notes:
            self._notes.append(Caution(message))
            warnings.warn(message, stacklevel=2)

    def _update_slots(self) -> None:
        """Give slots to the vehicles that have come, and free those of the others."""
        vehicle_slots, slot_of = self.vehicle_slots, self.slot_of
        self._occupancy.read()
        names, listed = self._occupancy.names, self._occupancy.listed
        self._counter.removed |= self._script.removed
        self._script.removed.clear()
        teleported = self._counter.update(self.time, listed, vehicle_slots.handovers)
        vehicle_slots.drop(self._counter.arrived)
        if teleported or names != self.names or len(names) != len(slot_of):
            # Sorted, so that each run gives the same slots to the same vehicles.
            for name in sorted(slot_of.keys() - set(names).difference(teleported)):
                if name in listed or name in teleported:
                    vehicle_slots.leave(name, for_good=False)
                else:
                    vehicle_slots.drop([name])
            for name in sorted(set(names) - slot_of.keys()):
                vehicle_slots.enter(name)
            self._list(names)

    def _read_speeds(self, positions: Floats) -> Floats:
        if self._counter.has_collision:  # SUMO may slow the cars down after it has moved them
            return self._bulk.numbers("getSpeed", self.names)
        slots, lanes = self.slots, self._occupancy.lanes
        speeds, unknown = motion.kept_speeds(self.tracks, slots, lanes, positions, self._step)
        if len(unknown):
            names = self.vehicle_slots.names(slots[unknown])
            speeds[unknown] = self._bulk.numbers("getSpeed", names)
        return speeds

    def _list(self, names: Sequence[str]) -> None:
        self.names = names
        self.slots = np.fromiter(map(self.slot_of.__getitem__, names), np.int64, len(names))

    def _start_afresh(self, time: float) -> None:
        vehicle_slots, existing = self.vehicle_slots, set(self._api.vehicle.getLoadedIDList())
        for name in list(vehicle_slots.slot_of):
            vehicle_slots.leave(name, for_good=True)
        vehicle_slots.drop(vehicle_slots.handovers.keys() - existing)
        vehicle_slots.scripted_until.clear()
        for handover in vehicle_slots.handovers.values():
            handover.forget()
        self._script.has_loaded_state, self._surveyed = False, -math.inf
        note = (
            f"SUMO loaded a state: after {self.time:g} s the table goes on at {time:g} s, and the "
            "controllers restart from the loaded speeds."
        )
        self._notes.append(Caution(note))

    def _find_again(self, slots: Integers, lanes: Integers) -> None:
        """Read the odometer, direction and limit of vehicles that have left their lane's course."""
        tracks, vehicle, edges = self.tracks, self._api.vehicle, self.lane_table.edges
        names, before = self.vehicle_slots.names(slots), tracks["lane"][slots]
        distance = self._bulk.numbers("getDistance", names)
        tracks["travel"][slots] = distance - tracks["distance"][slots]
        tracks["distance"][slots], tracks["lane"][slots] = distance, lanes
        for name, slot, old, new in zip(names, slots, before, lanes, strict=True):
            edge, is_opposite = edges[new], tracks["is_opposite"][slot]
            if old == NONE or edge == edges[old] or edge[0] == ":":
                continue
            if is_opposite or edges[old][0] != ":":  # else it has just crossed a junction
                route = vehicle.getRoute(name)
                tracks["is_opposite"][slot] = edge != route[vehicle.getRouteIndex(name)]
                self.lane_table.is_off_centre |= tracks["is_opposite"][slot]
        self._authority.read_limits(slots[tracks["is_ours"][slots]])

    def _survey(self, ours: Integers) -> None:
        """Read the limits, which signs may change, and lend the cars that a merge needs."""
        self._surveyed, self.merges = self.time, []
        if not len(ours):
            return
        self._authority.read_limits(ours)
        slot_of, signals = self.slot_of, self._bulk.integers("getSignals", self.names)
        blinking = compress(self.names, (signals & cooperative_merge.BLINKERS).tolist())
        for name, others in cooperative_merge.blocked_changes(self._api, blinking):
            behind = [slot_of[other] for other in others if other in slot_of]
            self.merges += [(slot_of[name], other) for other in behind]
            self.tracks["lent_until"][[slot_of[name], *behind]] = self.time + _LOAN

    def _look_around(self) -> None:
        """Find the predecessors, and make the rows."""
        fleet, tracks, slots = self.fleet, self.tracks, self.slots
        self._predecessors.find(slots)
        lead = self._step / 2 if self._is_euler else 0.0
        if len(renewed := motion.couple(tracks, fleet.cars, slots, lead)):
            fleet.follow(renewed, tracks["predecessor"][renewed].astype(np.int64))

        columns, self._ahead, scripted = rows.of_tracks(tracks, fleet, slots, self.time)
        x, y = self.lane_table.locate(self.names, columns["lane"], columns["lane_position"])
        self._columns = columns | {"x": x, "y": y}
        self._scripted_steps += scripted
