"""The cars as arrays, and the control steps that run inside each of SUMO's steps."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sumo_platoon.errors import InputError
from sumo_platoon.laws.base import Law, Vehicle
from sumo_platoon.scenario.design import Design, SumoDesign
from sumo_platoon.scenario.keys import RunKeys
from sumo_platoon.scenario.leader import LeaderProfile
from sumo_platoon.simulation import equipment, modes
from sumo_platoon.simulation.controllers import PROGRESS, Signals
from sumo_platoon.simulation.supervisor import Supervisor
from sumo_platoon.table import NONE, Floats, Integers
from sumo_platoon.vehicle import draws, drivetrain, guard, predictor, state
from sumo_platoon.vehicle.car import CAR, set_fields
from sumo_platoon.vehicle.cruise import FIRM_BRAKING, cruise
from sumo_platoon.vehicle.sensors import SEEN
from sumo_platoon.vehicle.state import Records, as_bytes, widened

LARGEST_MEMORY = 4e9  # bytes, for the inputs, messages and readings that are under way


class Fleet:
    """Each vehicle has a slot in every array. A slot without a design coasts as it is told."""

    def __init__(self, scenario: RunKeys, designs: Sequence[Design | SumoDesign]) -> None:
        self.designs = {i: one for i, one in enumerate(designs) if isinstance(one, Design)}
        self.period = period = scenario.control_step
        self.tick, self._looked_at = 0, -1
        self._scenario = scenario
        self._ticks_per_step = round(scenario.step / period)
        self._is_in_network = scenario.road.kind == "sumo"

        laws = [design.law for design in self.designs.values()]
        self.radio, self._radar = equipment.radio(scenario, laws), equipment.radar(scenario)
        self._talks = any(law.listens() or law.hears_ahead or law.hears_behind for law in laws)
        self._is_limited = equipment.is_limited(scenario, self.designs.values())
        self._supervisor = Supervisor(scenario, self.designs)

        self._is_noisy = any(design.group.noise for design in self.designs.values())
        slowest = [design.extreme for design in self.designs.values()]
        delays = [(d.vehicle.delay, d.law.horizon(d.vehicle)) for d in slowest]
        longest = max((max(pair) for pair in delays), default=0.0)
        self._inputs = np.zeros((1 << math.ceil(longest / period + 2).bit_length(), 0))
        # Row 0 knows the true dead time. The last is what the laws believe, if that differs.
        beliefs = 2 if any(true != assumed for true, assumed in delays) else 1
        self._predictors = np.zeros((beliefs, 0), predictor.PREDICTOR)

        self.cars: Records = np.zeros(0, CAR)
        self.design_of: Integers = np.zeros(0, np.int64)
        self.drivers: Integers = np.zeros(0, np.int64)
        self._signals = Signals(
            np.zeros(0, SEEN), {}, np.zeros(0, np.uint64), np.zeros(0, PROGRESS), np.zeros(0)
        )
        self._new_car: dict[int, tuple[NDArray, NDArray]] = {}  # by design, with its predictors
        self._has_changed = True  # since the cars were last grouped by their law
        self._some_cruise = self._is_in_network
        self._profile: Iterator[tuple[float, tuple[float, float]]] | None = None

    def __len__(self) -> int:
        return len(self.cars)

    def widen(self, size: int) -> None:
        """Make room for `size` vehicles."""
        histories = self.radio.history.numbers_per_car + self._radar.history.numbers_per_car
        if size * 8 * (len(self._inputs) + histories) > LARGEST_MEMORY:
            raise InputError(
                f"control_step: the delays of {size:,} vehicles at this rate need more than the "
                f"limit of {LARGEST_MEMORY / 1e9:g} GB. Lengthen it, or shorten the delays."
            )
        new = np.arange(len(self), size)
        self.cars = widened(self.cars, size)
        self.design_of, self.drivers = widened(self.design_of, size), widened(self.drivers, size)
        self._inputs = widened(self._inputs, size, axis=1)
        self._predictors = widened(self._predictors, size, axis=1)
        self.radio.widen(size)
        self._radar.widen(size)
        self._signals = self._signals.widened(size, self.radio.heard)
        self.place(new, NONE, 0.0, 0.0, names=())

    def place(
        self,
        slots: Integers,
        design: int,
        position: Floats | float,
        speed: Floats | float,
        names: Iterable[str] | None = None,
    ) -> None:
        """Put vehicles into slots, at constant speed and with no predecessor.

        `names` are their ids, which key their random draws. By default the slots' numbers do.
        """
        if len(keys := draws.vehicle_keys(self._scenario.seed, slots if names is None else names)):
            self._signals.keys[slots] = keys
        self._assign(slots, design)
        self._build(slots, design)
        set_fields(self.cars, slots, {"position": position, "speed": speed})
        self._hold(slots, 0.0)
        self.radio.switch_on(self.cars, slots, self._signals.keys, self.tick)

    def switch(self, slots: Integers, design: int) -> None:
        """Give moving cars another of our designs. The inputs already sent still take effect."""
        self._assign(slots, design)
        self._equip(slots, self.designs.get(design))
        for predictors, slot in itertools.product(self._predictors, slots[:, None]):
            lag = self.cars["lag"][slot[0]]
            predictor.sum_windows(predictors, slot, self._inputs, lag, self.tick, self.period)
        self.follow(slots, self.cars["predecessor"][slots])

    def lead(self, profile: LeaderProfile, follower: int) -> None:
        """Make slot 0 follow the profile, as a car built like its follower."""
        design = self.designs.get(follower)
        vehicle = (
            Vehicle(lag=design.vehicle.lag, delay=design.vehicle.delay) if design else Vehicle()
        )
        leader, outputs = np.array([0]), self._signals.outputs
        self._install(leader, vehicle, design.law.horizon(design.vehicle) if design else 0.0)
        self._hold(leader, 0.0)
        fields = {"connected": profile.connected, "may_reverse": True, "length": profile.length}
        set_fields(self.cars, leader, fields)
        self.drivers[0] = modes.LEADER
        self.radio.switch_on(self.cars, leader, self._signals.keys, self.tick)

        # Its inputs for the first dead time were sent before the start.
        rate = self._scenario.v2v.rate
        window = 1 / rate if rate else self.period
        early = math.ceil((vehicle.delay + window) / self.period) + 1
        inputs = profile.inputs(vehicle, self.period, window, -early)
        position, speed = self.cars["position"].copy(), self.cars["speed"].copy()
        for tick in range(-early, 0):
            outputs[0] = next(inputs)
            for predictors in self._predictors:
                predictor.predict(self.cars, predictors, self._inputs, tick, self.period)
            drivetrain.convert(self.cars, outputs, self._predictors[-1], self.period)
            drivetrain.drive(self.cars, self._predictors[-1], self._inputs, tick, self.period)
        start = {"position": position, "speed": speed, "last_output": np.nan}
        set_fields(self.cars, slice(None), start)
        self._profile = zip(inputs, profile.motion(self.period, position[0]), strict=True)

    def follow(self, slots: Integers, predecessors: Integers) -> None:
        """Give cars new predecessors; their `gap_offset` must be set. They see the true gap."""
        cars = self.cars
        fields = {"predecessor": predecessors, "last_output": np.nan, "headway_offset": 0.0}
        set_fields(cars, slots, fields | {"relayed_predecessor": 0.0, "relayed_leader": 0.0})
        if not self._is_in_network:  # there, every car does
            alone = (predecessors == NONE) & (self.design_of[slots] != NONE)
            set_fields(cars, slots, {"cruises": alone, "cruising": False})
            self._some_cruise = bool(cars["cruises"].any())
        self._radar.lock_on(cars, slots)
        self.radio.tune_in(cars, self._signals.seen, slots, self.tick)
        link_lost = self.radio.link_lost(cars, self.tick)
        self._supervisor.change_modes(cars, self.drivers, self._signals, link_lost, slots)
        self._has_changed = True

    def command_together(self, slots: Integers, law: Law, vehicle: Vehicle) -> None:
        """Serve these cars by one call of `law`, whose parameters may be arrays over the slots."""
        self._supervisor.join(slots, law, vehicle)
        self._has_changed = True

    def impose(self, slots: Integers, acceleration: Floats | float) -> None:
        """Demand this, in m/s², in place of what the law asks. NaN gives the law its car back."""
        fields = {"imposed": acceleration, "is_imposed": ~np.isnan(acceleration)}
        set_fields(self.cars, slots, fields)

    def coast(self, slots: Integers, position: Floats, speed: Floats, acceleration: Floats) -> None:
        """Extrapolate vehicles that we do not drive from this state."""
        fields = {"position": position, "speed": speed, "acceleration": acceleration}
        set_fields(self.cars, slots, fields)
        self._signals.outputs[slots] = acceleration

    def override(self, slots: Integers, speed: Floats, acceleration: Floats) -> None:
        """Resume from what SUMO made of these cars' commands."""
        set_fields(self.cars, slots, {"speed": speed, "acceleration": acceleration, "jerk": 0.0})
        self.cars["interventions"][slots] |= state.OVERRIDE
        # The inputs under way no longer apply either: followers would be told of motion that
        # will not happen. The car goes on as SUMO moved it, though not with an emergency halt.
        self.cars["cap"][slots] = cap = np.maximum(acceleration, -FIRM_BRAKING)
        self._hold(slots, np.minimum(cap, self.cars["free_demand"][slots]))

    def look(self) -> Records:
        """What each car's law is about to be shown. The coming step begins from just this."""
        cars, signals = self.cars, self._signals
        if self._looked_at != self.tick:
            self._looked_at = self.tick
            if self.radio.can_fail or self._has_changed:
                self._choose_laws()
            self.radio.find_neighbours(cars, self.tick)
            cars["interventions"] = 0
            if self._is_noisy:  # held through the step, so that the table's accelerations show it
                normal = draws.normal(signals.keys, "noise", self.tick)[:, 0]
                cars["noise"] = cars["noise_scale"] * normal
            self._sense(self.tick, self._predictors[0], self._predictors[-1])
        return signals.seen

    def advance(self) -> None:
        """Run the control steps of one SUMO step."""
        self.look()
        cars, inputs, outputs, period = self.cars, self._inputs, self._signals.outputs, self.period
        true, assumed = self._predictors[0], self._predictors[-1]
        position, speed = cars["position"], cars["speed"]
        for tick in range(self.tick, self.tick + self._ticks_per_step):
            if tick > self.tick:
                self._sense(tick, true, assumed)
            for controller in self._supervisor.controllers:
                controller.command(tick)
            if self._profile:
                outputs[0], scripted = next(self._profile)
            drivetrain.convert(cars, outputs, assumed, period)
            if self._some_cruise:
                cruise(cars, true)
            if self._is_limited:
                guard.protect(cars, true, period)
            drivetrain.drive(cars, assumed, inputs, tick, period)
            if self._profile:
                position[0], speed[0] = scripted
        self.tick += self._ticks_per_step

    def modes(self) -> Integers:
        return modes.encode(self.cars, self.drivers)

    def commands(self) -> Floats:
        """Each car's last input u, in its own unit; NaN where no law of ours drives."""
        return (self.cars["input"] + self.cars["rolling"]) / self.cars["torque_gain"]

    def _sense(self, tick: int, true: Records, assumed: Records) -> None:
        cars, seen, keys = self.cars, self._signals.seen, self._signals.keys
        predictor.predict(cars, true, self._inputs, tick, self.period)
        if len(self._predictors) > 1:
            predictor.predict(cars, assumed, self._inputs, tick, self.period)
        if self._talks:
            self.radio.exchange(cars, assumed, seen, keys, tick)
        self._radar.sense(cars, assumed, seen, keys, tick)

    def _choose_laws(self) -> None:
        cars, supervisor, signals = self.cars, self._supervisor, self._signals
        link_lost = self.radio.link_lost(cars, self.tick)
        changed = supervisor.change_modes(cars, self.drivers, signals, link_lost, slice(None))
        supervisor.ease(cars, self.design_of, self.drivers, changed)
        if len(changed) or self._has_changed:
            supervisor.regroup(cars, self.design_of, link_lost, signals)
            self._has_changed = False

    def _assign(self, slots: Integers, index: int) -> None:
        design = self.designs.get(index)
        self.design_of[slots] = index if design else NONE
        self.drivers[slots] = modes.LAW if design else modes.SUMO
        self._signals.outputs[slots] = self._signals.progress[slots] = 0
        self._has_changed = True

    def _build(self, slots: Integers, index: int) -> None:
        """Make these slots new cars of a design. Where its cars are alike, the first is copied."""
        cars, predictors = as_bytes(self.cars), as_bytes(self._predictors)
        if index in self._new_car:
            cars[slots], predictors[:, slots] = self._new_car[index]
            return
        design = self.designs.get(index)
        cars[slots] = predictors[:, slots] = 0
        self._equip(slots, design)
        length = (design.vehicle if design else Vehicle()).length
        set_fields(self.cars, slots, {"length": length, "predecessor": NONE})
        if len(slots) and not (design and design.group.spread):
            self._new_car[index] = cars[slots[:1]], predictors[:, slots[:1]]

    def _equip(self, slots: Integers, design: Design | None) -> None:
        for members, own in self._supervisor.draw_designs(slots, design, self._signals.keys):
            vehicle = own.vehicle if own else Vehicle()
            self._install(members, vehicle, own.law.horizon(vehicle) if own else 0.0)
            set_fields(self.cars, members, equipment.fields(self._scenario, own))

    def _install(self, slots: Integers, vehicle: Vehicle, horizon: float) -> None:
        """Fit a drivetrain and its predictors."""
        fields = drivetrain.constants(vehicle.lag, vehicle.delay, self.period)
        set_fields(self.cars, slots, fields | {"drag": vehicle.drag})
        for predictors, reach in zip(self._predictors, (vehicle.delay, horizon), strict=False):
            set_fields(predictors, slots, predictor.constants(vehicle.lag, reach, self.period))

    def _hold(self, slots: Integers, demand: Floats | float) -> None:
        """Make it so that these cars have always demanded this acceleration."""
        held = demand + self.cars["drag"][slots] * self.cars["speed"][slots] ** 2
        fields = {"demand": demand, "demand_trend": demand, "force": held, "input": held}
        set_fields(self.cars, slots, fields)
        self._inputs[:, slots] = held
        for predictors in self._predictors:
            predictor.fill_windows(predictors, slots, held)
