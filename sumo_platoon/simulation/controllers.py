"""Calling a law: what it is shown, what it remembers, and when it runs."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from sumo_platoon.laws.base import OBSERVED, Law, Neighbours, Observation, Vehicle
from sumo_platoon.table import Floats, Integers
from sumo_platoon.vehicle import draws
from sumo_platoon.vehicle.draws import Keys
from sumo_platoon.vehicle.state import Records, record, widened

# Whether a car's law has begun: it has a state, and an output that may be held.
PROGRESS = record(switches="has_state has_output")


@dataclass(frozen=True)
class Signals:
    """The fleet's arrays that laws read and write, each with a row for every slot."""

    seen: Records
    heard: Mapping[str, Records]  # of the cars `ahead` and `behind`
    keys: Keys
    progress: Records
    outputs: Floats

    def widened(self, size: int, heard: Mapping[str, Records]) -> "Signals":
        arrays = (self.seen, self.keys, self.progress, self.outputs)
        seen, keys, progress, outputs = (widened(array, size) for array in arrays)
        return Signals(seen, heard, keys, progress, outputs)


class LawStates:
    """One law's state for every slot, which outlasts the regrouping of the cars."""

    def __init__(self) -> None:
        self.rows: Floats = np.zeros((0, 0))

    def start(self, slots: Integers, state: Floats, size: int) -> None:
        if self.rows.shape[1] != state.shape[1]:
            self.rows = np.zeros((0, state.shape[1]))
        self.rows = widened(self.rows, size)
        self.rows[slots] = state


class Controller:
    """One law, for all the cars that run it. It runs once in `ticks` control steps of `dt` s."""

    def __init__(
        self,
        law: Law,
        vehicle: Vehicle,
        slots: Integers,
        signals: Signals,
        memory: LawStates,
        dt: float,
        ticks: int = 1,
    ) -> None:
        self._law, self._vehicle, self._signals, self._memory = law, vehicle, signals, memory
        self._dt, self._ticks, self._has_state = dt * ticks, ticks, law.has_state()
        self._members, self._is_starting = slots, True
        # A block of cars is read in place. Scattered cars are gathered before each call.
        self._scattered = slots[-1] - slots[0] + 1 != len(slots)
        self._slots: Integers | slice = slots if self._scattered else slice(slots[0], slots[-1] + 1)
        self._copies: list[tuple[Records, Records]] = []

        seen = self._share_of(signals.seen)
        columns: dict[str, Any] = {name: seen[name] for name in OBSERVED}
        for side, places in (("ahead", law.hears_ahead), ("behind", law.hears_behind)):
            if places:
                heard = self._share_of(signals.heard[side])[:, :places]
                columns[side] = Neighbours(*(heard[field.name] for field in fields(Neighbours)))
        self._random = np.zeros((len(slots), law.random_draws))
        self._observation = Observation.of(columns | {"random": self._random})

    def command(self, tick: int) -> None:
        is_due = tick % self._ticks == 0
        if not (is_due or self._is_starting):
            return
        for everyone, own in self._copies:
            everyone.take(self._slots, axis=0, out=own, mode="clip")
        if count := self._random.shape[1]:
            self._random[:] = draws.normal(self._signals.keys[self._slots], "law", tick, count)
        if self._is_starting:
            self._start(is_due)
        if is_due:
            self._signals.outputs[self._slots] = self._output(advance=True)

    def _share_of(self, everyone: Records) -> Records:
        if self._scattered:
            self._copies.append((everyone, own := everyone.take(self._slots, axis=0)))
        else:
            own = everyone[self._slots]
        view = own.view()
        view.flags.writeable = False  # a law must not change what the cars know
        return view

    def _start(self, is_due: bool) -> None:
        """Give new cars a state, and between two samples an output to hold until the next."""
        self._is_starting = False
        progress, members = self._signals.progress, self._members
        if self._has_state and (new := ~progress["has_state"][members]).any():
            state = self._law.initial_state(self._observation, self._vehicle)
            self._memory.start(members[new], state[new], len(progress))
            progress["has_state"][members] = True
        if not is_due and (new := ~progress["has_output"][members]).any():
            self._signals.outputs[members[new]] = self._output(advance=False)[new]
        progress["has_output"][members] = True

    def _output(self, advance: bool) -> Floats:
        if not self._has_state:
            return self._law.command(self._observation, self._vehicle)
        state = self._memory.rows[self._members]  # a copy, which the law may change
        output, state = self._law.update(self._observation, self._vehicle, state, self._dt)
        if advance:
            self._memory.rows[self._slots] = state
        return output
