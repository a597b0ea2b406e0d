"""The V2V radio: each car broadcasts, and each link delays and loses messages in its own way."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sumo_platoon.table import NONE, Floats, Integers
from sumo_platoon.vehicle import link as messages
from sumo_platoon.vehicle.channel import Channel, History
from sumo_platoon.vehicle.draws import Keys
from sumo_platoon.vehicle.losses import Losses
from sumo_platoon.vehicle.state import Records, widened


@dataclass(frozen=True)
class RadioLink:
    """From each car's neighbour in one place, such as the second ahead, to that car."""

    channel: Channel
    losses: Losses

    @property
    def is_perfect(self) -> bool:
        return self.channel.is_instant and not self.losses.can_happen


class Radio:
    """`links` makes the link with a name: `leader`, `ahead_1`, `behind_2` and so on."""

    def __init__(
        self,
        links: Callable[[str], RadioLink],
        timeout: float,
        hears_leader: bool,
        places_ahead: int,
        places_behind: int,
    ) -> None:
        self._places = [
            (side, place)
            for side, places in (("ahead", places_ahead), ("behind", places_behind))
            for place in range(places)
        ]
        names = ["ahead_1", *["leader"] * hears_leader]
        names += [f"{side}_{place + 1}" for side, place in self._places]
        self._links = {name: links(name) for name in names}
        self._period = self._links["ahead_1"].channel.period
        self._timeout = timeout
        self._is_perfect = not self._places and all(one.is_perfect for one in self._links.values())
        self.can_fail = any(one.losses.can_happen for one in self._links.values())
        depth = max(one.channel.depth for one in self._links.values())
        self.history = History(messages.MESSAGE_WIDTH, depth)
        # What each car has heard of the cars on each side, as [car, place].
        self.heard: dict[str, Records] = {
            "ahead": np.zeros((0, places_ahead), messages.NEIGHBOUR),
            "behind": np.zeros((0, places_behind), messages.NEIGHBOUR),
        }
        self.expected = 0  # messages that listening cars were due
        self.received = 0

    def widen(self, cars: int) -> None:
        self.history.widen(cars)
        self.heard = {side: widened(heard, cars) for side, heard in self.heard.items()}
        for link in self._links.values():
            link.losses.widen(cars)

    def switch_on(self, cars: Records, slots: Integers, keys: Keys, tick: int) -> None:
        """Give these cars a past of messages sent at constant speed, and none heard."""
        messages.invent_past(self.history.past, cars, slots, tick, self._period)
        for link in self._links.values():
            link.losses.start(slots, keys)
        for heard in self.heard.values():
            if heard.size:
                heard["sender"][slots] = NONE
                heard["sender"][np.isin(heard["sender"], slots)] = NONE  # another car had the slot

    def tune_in(self, cars: Records, seen: Records, slots: Integers, tick: int) -> None:
        """Until their first message, these cars take the predecessor's speed to be constant."""
        others = cars["predecessor"][slots]
        speed = cars["speed"][others]
        seen[slots] = 0
        seen["reported_speed"][slots] = seen["leader_speed"][slots] = speed
        # It is moved on by a period before it is read.
        age = self._links["ahead_1"].channel.delay + self._period
        cars["heard_position"][slots] = cars["position"][others] - speed * age
        cars["heard_speed_gain"][slots] = cars["heard_travel_gain"][slots] = 0.0
        cars["last_heard"][slots] = cars["leader_last_heard"][slots] = tick

    def link_lost(self, cars: Records, tick: int) -> NDArray[np.bool_]:
        """The cars whose law needs messages that are not coming."""
        return messages.link_lost(cars, tick, self._period, self._timeout)

    def find_neighbours(self, cars: Records, tick: int) -> None:
        """Call it whenever a predecessor or a `gap_offset` may have changed."""
        for side, heard in self.heard.items():
            if heard.size:
                is_ahead = side == "ahead"
                order = cars["predecessor"].astype(int) if is_ahead else messages.followers(cars)
                messages.find_neighbours(cars, heard, is_ahead, order, tick, self._period)

    def exchange(
        self, cars: Records, predictors: Records, seen: Records, keys: Keys, tick: int
    ) -> None:
        if self._is_perfect:
            return self._count(messages.hand_over(cars, predictors, seen, tick))
        period = self._period
        messages.broadcast(cars, predictors, self.history.at(tick), self.history.at(tick - 1))
        due = {name: self._due(link, keys, tick) for name, link in self._links.items()}
        self._count(
            messages.hear_predecessor(cars, predictors, seen, *due["ahead_1"], tick, period)
        )
        if "leader" in due:
            self._count(messages.hear_leader(cars, seen, *due["leader"], tick))
        for side, place in self._places:
            name = f"{side}_{place + 1}"
            times = self._links[name].channel.delay, period, self._timeout
            heard, is_ahead = self.heard[side], side == "ahead"
            self._count(
                messages.hear_neighbour(cars, heard, place, is_ahead, *due[name], tick, *times)
            )

    def _due(self, link: RadioLink, keys: Keys, tick: int) -> tuple[Floats, NDArray[np.bool_]]:
        """The messages that arrive now, by sender, and who misses theirs. Empty if none is due."""
        if not link.channel.delivers(tick):
            return self.history.past[0, :0], np.zeros(0, bool)
        lost = link.losses.draw(keys, tick, tick * self._period)
        return link.channel.read(self.history, tick), lost

    def _count(self, counts: tuple[int, int]) -> None:
        self.expected += counts[0]
        self.received += counts[1]
