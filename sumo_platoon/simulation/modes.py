"""The `mode` column: who drove a vehicle in the last step, and what got in the way.

A code is the driver's number times 64 plus the bits of the interventions.
"""

import numpy as np

from sumo_platoon.table import NONE, Integers
from sumo_platoon.vehicle import state
from sumo_platoon.vehicle.state import Records, kernel

DRIVERS = ("leader", "sumo", "scripted", "law", "fallback", "cruise", "event")
LEADER, SUMO, SCRIPTED, LAW, FALLBACK, CRUISE, EVENT = range(len(DRIVERS))
_BITS = 64
_INTERVENTIONS = {
    "guard": state.GUARD,
    "standstill": state.STANDSTILL,
    "sumo": state.OVERRIDE,
    "easing": state.EASING,
}
_GUARD_REASONS = {
    "acceleration_limit": state.ACCELERATION_LIMIT,
    "speed_limit": state.SPEED_LIMIT,
    "emergency_braking": state.EMERGENCY_BRAKING,
}

LABELS = [
    "+".join([driver, *(name for name, mask in _INTERVENTIONS.items() if bits & mask)])
    for driver in DRIVERS
    for bits in range(_BITS)
]


@kernel
def encode(cars: Records, drivers: Integers) -> Integers:
    codes = np.empty(len(cars), np.int64)
    for slot in range(len(cars)):
        car = cars[slot]
        is_alone = car.cruises and car.predecessor == NONE and not car.is_imposed
        driver = CRUISE if car.cruising or is_alone else drivers[slot]
        codes[slot] = driver * _BITS + (car.interventions if driver >= LAW else 0)
    return codes


def with_driver(codes: Integers, driver: int) -> Integers:
    return driver * _BITS + codes % _BITS


class Tally:
    """Counts the vehicle-steps in each mode."""

    def __init__(self) -> None:
        self._counts = np.zeros((len(DRIVERS), _BITS), np.int64)

    def add(self, codes: Integers) -> None:
        self._counts += np.bincount(codes, minlength=len(LABELS)).reshape(-1, _BITS)

    def summary(self) -> dict[str, object]:
        def marked(masks: dict[str, int]) -> dict[str, int]:
            bits = np.arange(_BITS)
            return {name: self._counts[:, bits & mask > 0].sum() for name, mask in masks.items()}

        by_driver, controlled = self._counts.sum(axis=1), self._counts[LAW:].sum()
        return {
            "interventions": marked(_INTERVENTIONS) | {"fallback": by_driver[FALLBACK]},
            "guard": marked(_GUARD_REASONS),
            "control": {
                "vehicle_steps": controlled,
                # The shares of them in which each driver had its way.
                **{
                    f"{DRIVERS[driver]}_share": self._counts[driver, 0] / max(controlled, 1)
                    for driver in (LAW, FALLBACK, CRUISE)
                },
            },
        }
