"""Asking SUMO for the census: each vehicle once as it departs, and all of them now and then."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from sumo_platoon.census import GRAVITY, Census, EmissionType, SpotCheck, Trip
from sumo_platoon.simulation.sumo.network.time_loss import TimeLosses

_POLL = 0.5  # s
_SURVEY = 2.0  # m between the heights that are taken along a lane
_LEVEL = 0.01  # m
_CAR = {"vClass": "passenger", "mass": "1500.0", "width": "1.8", "height": "1.5"}  # SUMO's default
_EMISSION_PARAMETERS = (
    "loading", "vehicleMass", "frontSurfaceArea", "airDragCoefficient", "rotatingMass",
    "internalMomentOfInertia", "radialDragCoefficient", "rollDragCoefficient",
    "constantPowerIntake", "propulsionEfficiency", "recuperationEfficiency",
    "recuperationEfficiencyByDecel", "maximumPower", "wheelRadius", "maximumTorque",
    "maximumRecuperationTorque", "maximumRecuperationPower", "gearRatio", "gearEfficiency",
    "internalBatteryResistance", "nominalBatteryVoltage", "powerLossMap",
)  # fmt: skip
_BRAKINGS = "stats.safety.emergencyBraking"  # empty in an old SUMO


class CensusTaker:
    def __init__(self, api: Any, groups: Mapping[str, int], lanes: Collection[str]) -> None:
        self.census = Census(groups)
        self._api, self._lanes = api, lanes
        self._step: float = api.simulation.getDeltaT()
        self._waiting: dict[str, Trip] = {}
        self._under_way: dict[str, Trip] = {}
        self._types: dict[tuple[str, str], EmissionType] = {}
        self._may_switch_off: set[str] = set()  # their engines, while they stand
        self.losses = TimeLosses(api, self.census.time_losses, self._may_switch_off)
        self._surveyed = 0
        self.census.counts_brakings = bool(api.simulation.getParameter("", _BRAKINGS))
        self._brakings = self._emergency_brakings()

    def update(
        self,
        time: float,
        listed: Sequence[str],
        departed: Sequence[str],
        arrived: Sequence[str],
        removed: Collection[str],
    ) -> None:
        """After each step, which began at `time`. `listed` are on the road, or parking."""
        census, first = self.census, math.isnan(self.census.begin)
        jumped = not math.isclose(time, census.end, abs_tol=self._step / 2)  # a state was loaded
        census.begin, census.end = time if first else census.begin, time + self._step
        for name in departed:
            if name not in arrived:
                self._depart(name)
        for name in arrived:
            if trip := self._under_way.pop(name, None):
                trip.arrival, trip.removed = time, name in removed
                trip.time_loss = self.losses.at_arrival(name, time)
        if jumped or time - self.losses.polled > _POLL - self._step / 2:
            self._poll(time, listed)
        if (brakings := self._emergency_brakings()) > self._brakings:
            self._blame(brakings - self._brakings, listed)
        self._brakings = brakings
        if len(self._lanes) > self._surveyed:
            self._survey(list(islice(self._lanes, self._surveyed, None)))

    def _depart(self, name: str) -> None:
        vehicle = self._api.vehicle
        departure = vehicle.getDeparture(name)
        trip = self._waiting.pop(name, None) or self._new_trip(name, departure)
        trip.departure, trip.due = departure, departure - vehicle.getDepartDelay(name)
        self._under_way[name] = trip
        kind = vehicle.getTypeID(name)
        self.census.types[name] = self._emission_type(kind, vehicle.getEmissionClass(name))
        starts_and_stops = self._api.vehicletype.getParameter(kind, "shutOffAutoDuration")
        if starts_and_stops or vehicle.getStops(name):
            self._may_switch_off.add(name)

    def _new_trip(self, name: str, due: float) -> Trip:
        self.census.trips.append(trip := Trip(name, due))
        return trip

    def _emission_type(self, kind: str, emission_class: str) -> EmissionType:
        key = kind.partition("@")[0], emission_class  # SUMO names a vehicle's own copy type@id
        if key not in self._types:
            types = self._api.vehicletype
            getters = types.getVehicleClass, self._mass, types.getWidth, types.getHeight
            attributes = {name: str(get(kind)) for name, get in zip(_CAR, getters, strict=True)}
            # Some models have defaults of their own, which a value that is given would replace.
            given = {n: v for n, v in attributes.items() if n == "vClass" or v != _CAR[n]}
            parameters = ((name, types.getParameter(kind, name)) for name in _EMISSION_PARAMETERS)
            self._types[key] = EmissionType(
                emission_class, tuple(given.items()), tuple(one for one in parameters if one[1])
            )
        return self._types[key]

    def _mass(self, kind: str) -> object:
        """In kg. An old SUMO has no getter, and reads it from a parameter."""
        types = self._api.vehicletype
        try:
            return types.getMass(kind)
        except Exception:  # the package or the program may lack it, and each raises its own
            return types.getParameter(kind, "vehicleMass") or _CAR["mass"]

    def _poll(self, time: float, names: Sequence[str]) -> None:
        vehicle, elapsed = self._api.vehicle, time - self.losses.polled
        for name in sorted(set(names) - self._under_way.keys()):  # they were there before us
            self._depart(name)
        self.losses.poll(time, names)

        waiting = self._api.simulation.getPendingVehicles()
        for name in self._waiting.keys() - set(waiting):
            del self._waiting[name]
            self.census.discarded += 1
        for name in waiting:
            if name not in self._waiting:
                due = self.census.end - vehicle.getDepartDelay(name)
                self._waiting[name] = self._new_trip(name, due)

        for name in self._may_switch_off.intersection(names):
            is_off = not (vehicle.getSpeed(name) or any(self._rates(name)))
            if is_off and vehicle.getLaneID(name):  # a parked vehicle has no rows
                self._under_way[name].engine_off += min(elapsed, _POLL + self._step)
        if names:
            self._spot_check(names[len(self.census.spot_checks) % len(names)])

    def _rates(self, name: str) -> tuple[float, float]:
        vehicle = self._api.vehicle
        return vehicle.getCO2Emission(name), vehicle.getElectricityConsumption(name)

    def _spot_check(self, name: str) -> None:
        vehicle = self._api.vehicle
        if (speed := vehicle.getSpeed(name)) > 0:
            pull = GRAVITY * math.sin(math.radians(vehicle.getSlope(name)))
            acceleration, kind = vehicle.getAcceleration(name) + pull, self.census.types[name]
            self.census.spot_checks.append(SpotCheck(kind, speed, acceleration, *self._rates(name)))

    def _emergency_brakings(self) -> int:
        return int(self._api.simulation.getParameter("", _BRAKINGS) or 0)

    def _blame(self, brakings: int, listed: Sequence[str]) -> None:
        """SUMO gives only their number. They are of those who brake nearest to their limit."""
        self.census.emergency_brakings += brakings
        vehicle = self._api.vehicle
        names = [name for name in listed if name in self._under_way]
        names.sort(key=lambda one: vehicle.getAcceleration(one) / vehicle.getEmergencyDecel(one))
        for name in names[:brakings]:
            self._under_way[name].emergency_brakings += 1

    def _survey(self, lanes: Iterable[str]) -> None:
        for lane in lanes:
            self._surveyed += 1
            length = self._api.lane.getLength(lane)
            if np.ptp(self._heights(lane, np.linspace(0, length, 5).tolist())) > _LEVEL:
                positions = np.linspace(0, length, math.ceil(length / _SURVEY) + 1).tolist()
                self.census.heights[lane] = positions, self._heights(lane, positions)

    def _heights(self, lane: str, positions: list[float]) -> list[float]:
        edge, _, index = lane.rpartition("_")
        return [self._api.simulation.convert3D(edge, at, int(index))[2] for at in positions]
