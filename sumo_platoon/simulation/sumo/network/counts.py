"""SUMO's own count of what happens in the network."""

from collections.abc import Collection, Container, Mapping, Sequence
from typing import Any

from sumo_platoon.metrics.base import Collision, SumoCounts
from sumo_platoon.simulation.roads import RoadFacts
from sumo_platoon.simulation.sumo.network.census_taker import CensusTaker


class SumoCounter:
    """`groups` and `lanes` are the road's own, which grow: whom it drove, and the lanes in use."""

    def __init__(self, api: Any, groups: Mapping[str, int], lanes: Collection[str]) -> None:
        self._taker = CensusTaker(api, groups, lanes)
        self.census, self.raise_speed = self._taker.census, self._taker.losses.raise_speed
        self.departed: tuple[str, ...] = ()  # in the last step
        self.arrived: tuple[str, ...] = ()
        self._simulation = api.simulation
        self._counts = SumoCounts(
            trips_completed=0, teleports=0, collisions=0, collisions_of_controlled=0, waiting=0
        )
        self.removed: set[str] = set()  # by events; SUMO takes them for arrived
        self._colliding: set[tuple[str, str]] = set()
        self._first_collision: Collision | None = None

    def update(
        self, time: float, listed: Sequence[str], controlled: Container[str]
    ) -> tuple[str, ...]:
        """Count the last step. Returns the vehicles that began a teleport in it."""
        simulation, counts = self._simulation, self._counts
        teleported = simulation.getStartingTeleportIDList()
        self.departed, self.arrived = simulation.getDepartedIDList(), simulation.getArrivedIDList()
        self._taker.update(time, listed, self.departed, self.arrived, self.removed)
        counts["trips_completed"] += sum(name not in self.removed for name in self.arrived)
        self.removed = set()
        counts["teleports"] += len(teleported)
        # SUMO lists a collision in every step for which it lasts.
        colliding = {(one.collider, one.victim) for one in simulation.getCollisions()}
        for collider, victim in sorted(colliding - self._colliding):
            if (victim, collider) not in self._colliding:
                counts["collisions"] += 1
                counts["collisions_of_controlled"] += collider in controlled or victim in controlled
                first = Collision(time=time, vehicle=collider, predecessor=victim)
                self._first_collision = self._first_collision or first
        self._colliding = colliding
        return teleported

    @property
    def has_collision(self) -> bool:
        """In the last step."""
        return bool(self._colliding)

    def note_waiting(self, vehicles: int) -> None:
        self._counts["waiting"] = self.census.waiting = vehicles

    def summary(self) -> RoadFacts:
        summary = RoadFacts(sumo=self._counts.copy(), notes=[])
        if self._first_collision:
            # The gaps miss a crash at a junction, and one that SUMO resolves by teleporting.
            summary["first_sumo_collision"] = self._first_collision
        if waiting := self._counts["waiting"]:
            summary["notes"].append(f"At the end, {waiting} vehicles were waiting to be inserted.")
        return summary
