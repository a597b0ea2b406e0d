"""What a control law is given, and what it must answer."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from sumo_platoon.settings import Settings
from sumo_platoon.table import Floats

FARTHEST_GAP = 1000.0  # m; an equilibrium is sought up to here
FASTEST_SPEED = 200.0  # m/s; a run in which a vehicle goes faster has diverged
USUAL_CONTROL_STEP = 0.01  # s


@dataclass(frozen=True)
class Vehicle:
    """The car that a law drives.

    v' = −drag v² − rolling + torque_gain T, and lag T' = −T + u(t − delay).

    Parameters
    ----------
    length : float
        m.
    lag, delay : float
        The drivetrain's time constant and dead time, s.
    drag : float
        1/m.
    rolling : float
        Rolling resistance, m/s².
    torque_gain : float
        The acceleration in m/s² that a unit of T gives.
    link_delay : float
        The age of the predecessor's messages on arrival, s.

    Examples
    --------
    >>> sp.Vehicle(lag=0.1, delay=0.2).length
    5.0
    """

    length: float = 5.0  # m
    lag: float = 0.0  # s
    delay: float = 0.0  # s
    drag: float = 0.0  # 1/m
    rolling: float = 0.0  # m/s²
    torque_gain: float = 1.0
    link_delay: float = 0.0  # s, of the messages that it receives


@dataclass(frozen=True)
class Neighbours:
    """The cars that a law hears on one side, as arrays [car, place]. Place 0 is the nearest.

    Where `present` is false, no connected car is there or it has been silent for too long. Its
    `speed` is then the listener's own, and the rest is 0.
    """

    distance: Floats  # m, bumper to bumper; the reported position is moved on at the reported speed
    speed: Floats  # m/s
    acceleration: Floats  # m/s²
    length: Floats  # m
    present: NDArray[np.bool_]

    @classmethod
    def steady(cls, gap: Floats, speed: Floats, length: float, places: int) -> Self:
        """For each car, `places` like it at its own gap and speed."""
        place, shape = np.arange(places), (len(gap), places)
        distance = gap[:, None] * (place + 1) + length * place
        speeds = np.repeat(speed[:, None], places, axis=1)
        return cls(distance, speeds, np.zeros(shape), np.full(shape, length), np.ones(shape, bool))


@cache
def _nobody() -> Neighbours:
    return Neighbours.steady(np.zeros(0), np.zeros(0), 0.0, 0)


@dataclass(frozen=True)
class Observation:
    """What the cars know at one instant: an array for each field, an entry for each car.

    Parameters
    ----------
    gap, predecessor_speed : ndarray
        From the radar: m from bumper to bumper, and m/s.
    speed, acceleration, command : ndarray
        The car's own, in m/s and m/s². `command` is what it is asking of its drivetrain.
    predicted_travel, predicted_speed, predicted_acceleration : ndarray
        The car's own, one dead time ahead: m, m/s and m/s².
    predecessor_acceleration, predecessor_jerk, predecessor_command : ndarray
        From the predecessor's last message: m/s², m/s³ and m/s².
    predecessor_predicted_travel, predecessor_predicted_speed : ndarray
        The predecessor's, one dead time ahead: m and m/s.
    reported_gap, reported_speed : ndarray
        To where the predecessor was one link delay ago, in m, and its speed then, in m/s.
    leader_speed, leader_acceleration, leader_command : ndarray
        Of the platoon's leader, in m/s and m/s².
    ahead, behind : Neighbours
        The `distance`, `speed`, `acceleration`, `length` and `present` of further cars.
    random : ndarray
        Standard normal numbers, as [car, draw].

    Examples
    --------
    >>> seen = sp.Observation.steady(gap=30, speed=20, horizon=0.5, link_delay=0)
    >>> seen.predicted_travel
    array([10.])
    """

    # From the car's own instruments and radar.
    gap: Floats
    speed: Floats
    acceleration: Floats
    command: Floats  # the acceleration that the car is asking of its drivetrain
    predecessor_speed: Floats
    # From its predictor, one dead time ahead.
    predicted_travel: Floats
    predicted_speed: Floats
    predicted_acceleration: Floats
    # From messages. A law that reads these sets `needs_messages`.
    predecessor_acceleration: Floats
    predecessor_jerk: Floats
    predecessor_command: Floats
    predecessor_predicted_travel: Floats
    predecessor_predicted_speed: Floats
    reported_gap: Floats  # to where the predecessor was, one link delay ago
    reported_speed: Floats  # and its speed then
    # From the messages of the platoon's leader. A law that reads these sets `hears_leader`.
    leader_speed: Floats
    leader_acceleration: Floats
    leader_command: Floats
    # From other cars' messages. A law that reads these sets `hears_ahead` or `hears_behind`.
    ahead: Neighbours = field(default_factory=_nobody)
    behind: Neighbours = field(default_factory=_nobody)
    # Standard normal numbers [car, draw], new at each call. A law sets `random_draws`.
    random: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    @classmethod
    def steady(cls, gap: float, speed: float, horizon: float, link_delay: float) -> Self:
        """One car in a platoon at constant speed.

        Parameters
        ----------
        gap, speed : float
            m and m/s.
        horizon, link_delay : float
            How far ahead its predictor looks, and the age of its messages, s.
        """
        values = {name: speed if name.endswith("speed") else 0.0 for name in OBSERVED}
        values |= {name: speed * horizon for name in OBSERVED if name.endswith("travel")}
        values |= {"gap": gap, "reported_gap": gap - speed * link_delay}
        return cls.of({name: np.array([float(value)]) for name, value in values.items()})

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> Self:
        """From `columns`, which has an array for each field, by name."""
        return cls(**columns)


# The fields that hold one number for each car.
OBSERVED = tuple(one.name for one in fields(Observation) if one.default_factory is MISSING)


@dataclass(frozen=True)
class Preset:
    """A published set of a law's parameters."""

    params: Mapping[str, float]
    source: str
    speeds: tuple[float, float] | None = None  # m/s, between which it was fitted


class Law(Settings):
    """A car-following law. Define `command`, or for a law with a memory `update`.

    Parameters
    ----------
    **params
        The class's annotated fields, in SI units.

    Examples
    --------
    >>> class Acc(sp.Law):
    ...     headway: float = 1.5  # s
    ...
    ...     def command(self, seen, vehicle):
    ...         error = seen.gap - 2 - self.headway * seen.speed
    ...         return 0.3 * error + 0.6 * (seen.predecessor_speed - seen.speed)
    >>> round(Acc(headway=1.2).equilibrium_gap(20, sp.Vehicle()), 6)
    26.0
    """

    # What `command` returns: the acceleration asked of the drivetrain (m/s²), the jerk wanted one
    # dead time ahead (m/s³), or the rate of change of the acceleration asked (m/s³).
    output: ClassVar[Literal["acceleration", "jerk", "command rate"]] = "acceleration"
    needs_messages: ClassVar[bool] = False
    hears_leader: ClassVar[bool] = False
    hears_ahead: ClassVar[int] = 0  # the places of `seen.ahead`
    hears_behind: ClassVar[int] = 0  # and of `seen.behind`
    random_draws: ClassVar[int] = 0  # the columns of `seen.random`
    default_period: ClassVar[float | None] = None  # s, if the law is a digital controller
    presets: ClassVar[Mapping[str, Preset]] = {}
    models_people: ClassVar[bool] = False  # then its cars send no messages by default
    # Whether the output is extrapolated to the middle of the control step over which it is held.
    leads_hold: ClassVar[bool] = True
    default_vehicle: ClassVar[Vehicle] = Vehicle()

    def command(self, seen: Observation, vehicle: Vehicle) -> Floats:
        """The output for each car in `seen`, built like `vehicle`: by default in m/s²."""
        raise NotImplementedError("a law must define command(self, seen, vehicle), or update")

    def initial_state(self, seen: Observation, vehicle: Vehicle) -> Floats:
        """The first memory of the cars in `seen`, built like `vehicle`: a row for each car."""
        return np.zeros((len(seen.gap), 0))

    def update(
        self, seen: Observation, vehicle: Vehicle, state: Floats, dt: float
    ) -> tuple[Floats, Floats]:
        """As `command` with `seen` and `vehicle`, and the `state` for a call `dt` s later."""
        return self.command(seen, vehicle), state

    @classmethod
    def has_state(cls) -> bool:
        """Whether the law defines `update`, and not `command` alone."""
        return cls.update is not Law.update

    def first_output(self, seen: Observation, vehicle: Vehicle) -> Floats:
        """The output of the cars in `seen`, built like `vehicle`, that have just started."""
        if not self.has_state():
            return self.command(seen, vehicle)
        dt = self.default_period or USUAL_CONTROL_STEP
        return self.update(seen, vehicle, self.initial_state(seen, vehicle), dt)[0]

    def fitted_to(self, vehicle: Vehicle) -> Self:
        """This law with the defaults that depend on the vehicle filled in."""
        return self

    def listens(self) -> bool:
        """Whether this law, with these parameters, needs messages."""
        return self.needs_messages or self.hears_leader

    def horizon(self, vehicle: Vehicle) -> float:
        """How far ahead the predictor of `vehicle` looks, in s."""
        return vehicle.delay

    def equilibrium_gap(self, speed: float, vehicle: Vehicle) -> float:
        """The gap in m at which `vehicle` holds `speed`, in m/s; infinite if there is none."""
        from scipy.optimize import brentq

        # A law may rest at a whole range of gaps, so take the edge of that range.
        speed = max(speed, 1e-9)
        closest = 1e-6
        if self._steady_output(closest, speed, vehicle) >= 0:
            return 0.0
        if self._steady_output(FARTHEST_GAP, speed, vehicle) < 0:
            return math.inf
        return brentq(self._steady_output, closest, FARTHEST_GAP, args=(speed, vehicle))

    def equilibrium_speed(self, gap: float, vehicle: Vehicle) -> float:
        """The speed in m/s that `vehicle` holds at `gap`, in m; infinite if it keeps gaining."""
        from scipy.optimize import brentq

        def output(speed: float) -> float:
            return self._steady_output(gap, speed, vehicle)

        if output(0.0) <= 0:
            return 0.0
        return math.inf if output(FASTEST_SPEED) > 0 else brentq(output, 0.0, FASTEST_SPEED)

    def steady_observation(self, gap: float, speed: float, vehicle: Vehicle) -> Observation:
        """One `vehicle` in a long platoon of its like, at `gap` in m and `speed` in m/s."""
        seen = Observation.steady(gap, speed, self.horizon(vehicle), vehicle.link_delay)
        return self.among_its_like(seen, vehicle)

    def among_its_like(self, seen: Observation, vehicle: Vehicle) -> Observation:
        """`seen` with neighbours like `vehicle` at each car's gap and speed, and draws of 0."""
        if not (self.hears_ahead or self.hears_behind or self.random_draws):
            return seen
        ahead, behind = (
            Neighbours.steady(seen.gap, seen.speed, vehicle.length, places)
            for places in (self.hears_ahead, self.hears_behind)
        )
        random = np.zeros((len(seen.gap), self.random_draws))
        return replace(seen, ahead=ahead, behind=behind, random=random)

    def _steady_output(self, gap: float, speed: float, vehicle: Vehicle) -> float:
        return float(self.first_output(self.steady_observation(gap, speed, vehicle), vehicle)[0])


class TimeGapLaw(Law):
    """A law whose equilibrium gap is `standstill` plus a fixed time of travel."""

    standstill: float = Field(2.0, ge=0, le=FARTHEST_GAP, description="Gap at rest, m")

    def time_gap(self, vehicle: Vehicle) -> float:
        raise NotImplementedError

    def equilibrium_gap(self, speed: float, vehicle: Vehicle) -> float:
        return self.standstill + self.time_gap(vehicle) * speed

    def equilibrium_speed(self, gap: float, vehicle: Vehicle) -> float:
        room, time_gap = gap - self.standstill, self.time_gap(vehicle)
        if room <= 0:
            return 0.0
        return room / time_gap if time_gap else math.inf
