"""Hearing what a user's script tells SUMO, so that it wins.

SUMO keeps one speed command for a vehicle, and does not say whose it is. So the script's setters
are wrapped. Each call finds the vehicle as it would be without us, and what it leaves is the
vehicle's own from then on.
"""

import inspect
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial, wraps
from typing import Any

import numpy as np

from sumo_platoon.simulation.sumo.network.authority import Authority
from sumo_platoon.simulation.sumo.network.handover import IGNORED
from sumo_platoon.simulation.sumo.network.lanes import LaneTable
from sumo_platoon.simulation.sumo.network.multistep import replaced
from sumo_platoon.simulation.sumo.network.slots import VehicleSlots

_DOMAINS = ("vehicle", "vehicletype", "simulation")
_SPEED_COMMANDS = ("setSpeed", "slowDown", "setAcceleration", "moveToXY")
# The setters of what we read or change, and of all else that is part of a vType.
_SETTINGS = """
    Accel ActionStepLength ApparentDecel BoardingDuration Decel EmergencyDecel EmissionClass Height
    Impatience Imperfection LaneChangeMode LateralAlignment Length Mass MaxSpeed MaxSpeedLat MinGap
    MinGapLat ShapeClass SpeedDeviation SpeedFactor SpeedMode Tau Type VehicleClass Width
""".split()  # noqa: SIM905
_REPLACED_BY_THE_LAW = ("ActionStepLength", "Imperfection", "MinGap", "Tau")
_Call = Callable[[], Any]


class Unwatched:
    """SUMO's api, or one of its domains, with the wrappers left out: for our own calls."""

    def __init__(self, watched: Any) -> None:
        self._watched = watched

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._watched, name)
        while hasattr(member, "unwatched"):
            member = member.unwatched
        setattr(self, name, Unwatched(member) if name in _DOMAINS else member)
        return getattr(self, name)


class ScriptWatch:
    """Each handler is given the script's call, to make when it is ready, and its arguments."""

    def __init__(
        self,
        api: Any,
        vehicle_slots: VehicleSlots,
        lanes: LaneTable,
        authority: Authority,
        warn: Callable[[str], None],
    ) -> None:
        self.calls: Counter[str] = Counter()  # on controlled vehicles, by function
        self.has_loaded_state = False
        self.removed: set[str] = set()  # since the last step
        self._api, self._vehicle_slots, self._authority = api, vehicle_slots, authority
        self._lanes, self._warn, self._step = lanes, warn, api.simulation.getDeltaT()

    @contextmanager
    def installed(self, api: Any) -> Iterator[None]:
        """`api` is the one that the script uses."""
        handlers: dict[tuple[str, str], Callable[..., Any]] = {
            ("vehicle", "remove"): self._remove,
            ("vehicle", "setParameter"): self._set_parameter,
            ("vehicle", "getTypeID"): self._get_type,
            ("simulation", "loadState"): self._load_state,
        }
        for name in _SPEED_COMMANDS:
            handlers["vehicle", name] = partial(self._command_speed, name)
        for setting in _SETTINGS:
            handlers["vehicle", f"set{setting}"] = partial(self._set_vehicle, setting)
            handlers["vehicletype", f"set{setting}"] = partial(self._set_type, setting)
        for setting in ("SpeedMode", "LaneChangeMode"):
            handlers["vehicle", f"get{setting}"] = partial(self._get_mode, setting)
        # The traci module has domains of its own, which serve whichever connection is current.
        connection = getattr(api.vehicle, "_connection", None)
        owners = [api, sys.modules["traci"]] if connection else [api]
        with ExitStack() as stack:
            for owner in owners:
                for (domain, name), handler in handlers.items():
                    if hasattr(getattr(owner, domain), name):
                        stack.enter_context(
                            _wrapped(getattr(owner, domain), name, handler, connection)
                        )
            yield

    def _command_speed(self, function: str, call: _Call, name: str, *values: float) -> None:
        call()
        vehicle_slots, until = self._vehicle_slots, self._time() + self._step / 2
        if function == "setSpeed":
            until = math.inf if values[0] >= 0 else -math.inf
        elif function == "moveToXY":
            self._lanes.is_off_centre = True
            until = max(until, vehicle_slots.scripted_until.get(name, until))
        else:
            until += values[-1]
        vehicle_slots.scripted_until[name] = until
        if name in vehicle_slots.handovers and name in vehicle_slots.slot_of:
            self.calls[function] += 1
            track = vehicle_slots.tracks[vehicle_slots.slot_of[name]]
            if function == "moveToXY" and track["asked"] >= 0:  # the others replace our speed
                self._api.vehicle.setSpeed(name, -1)
            track["scripted_until"], track["asked"] = until, -1.0
            self._decide_again(name)

    def _set_vehicle(self, setting: str, call: _Call, name: str, value: Any, *_: object) -> None:
        self._vehicle_slots.set_by_script[name][setting] = value
        self._change(setting, call, [name])

    def _set_type(self, setting: str, call: _Call, kind: str, *_: object) -> None:
        handovers, type_of = self._vehicle_slots.handovers, self._api.vehicle.getTypeID
        names = [name for name, one in handovers.items() if one.kind == kind]
        others = [name for name in self._vehicle_slots.slot_of if name not in handovers]
        self._change(setting, call, names + [name for name in others if type_of(name) == kind])

    def _set_parameter(self, call: _Call, name: str, key: str, value: str) -> None:
        self._set_vehicle("Parameter", call, name, value) if key == IGNORED else call()

    def _change(self, setting: str, call: _Call, names: list[str]) -> None:
        vehicle_slots = self._vehicle_slots
        ours = [vehicle_slots.handovers[name] for name in names if name in vehicle_slots.handovers]
        for handover in ours:
            handover.restore()
        try:
            call()
        finally:
            for handover in ours:
                handover.read_own()
            for name in filter(vehicle_slots.slot_of.__contains__, names):
                vehicle_slots.read_type(name)
                self._decide_again(name)
        if ours:
            self.calls[f"set{setting}"] += 1
            if setting in _REPLACED_BY_THE_LAW:
                self._warn(
                    f"The script's set{setting} has no effect while a law drives the vehicle. It "
                    "holds whenever SUMO does. To change the law, use `params=` or a switch event."
                )

    def _remove(self, call: _Call, name: str, *_: object) -> None:
        call()
        self._vehicle_slots.drop([name])
        self.removed.add(name)

    def _load_state(self, call: _Call, *_: object) -> None:
        call()
        self.has_loaded_state = True

    def _get_type(self, call: _Call, name: str) -> str:
        kind, handover = call(), self._vehicle_slots.handovers.get(name)
        return handover.kind if handover and kind == f"{handover.kind}@{name}" else kind

    def _get_mode(self, setting: str, call: _Call, name: str) -> int:
        mode, handover = call(), self._vehicle_slots.handovers.get(name)
        return int(handover.own[setting]) if handover else mode

    def _decide_again(self, name: str) -> None:
        self._authority.command(np.array([self._vehicle_slots.slot_of[name]]), self._time())

    def _time(self) -> float:
        """Of the last rows."""
        return self._api.simulation.getTime() - self._step


@contextmanager
def _wrapped(
    domain: Any, name: str, handler: Callable[..., Any], connection: Any
) -> Iterator[None]:
    function = getattr(domain, name)

    @wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        call = partial(function, *arguments, **keywords)
        if not is_installed or getattr(domain, "_connection", None) is not connection:
            return call()
        if keywords:
            arguments = inspect.signature(function).bind(*arguments, **keywords).args
        return handler(call, *arguments)

    vars(wrapper)["unwatched"] = function
    is_installed = True  # the script may keep the wrapper for longer
    try:
        with replaced(domain, name, wrapper):
            yield
    finally:
        is_installed = False
