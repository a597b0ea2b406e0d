"""A user's .sumocfg, which we start and step ourselves."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from sumo_platoon.scenario import Scenario
from sumo_platoon.scenario.events.base import AnyDesign, EventRecord
from sumo_platoon.simulation.roads import RoadFacts
from sumo_platoon.simulation.sumo import view
from sumo_platoon.simulation.sumo.launch import Sumo, launch
from sumo_platoon.simulation.sumo.network.events import EventTraffic


class NetworkRoad(EventTraffic):
    def __init__(self, scenario: Scenario, sumo: Sumo, designs: Sequence[AnyDesign]) -> None:
        super().__init__(scenario, sumo.api, designs)
        self._sumo, self._has_end = sumo, scenario.duration is not None
        self._painted: dict[str, int] = {}
        self._captions, self._platoon_paint = view.Captions(sumo.api), view.PlatoonPaint(sumo.api)
        self._warnings: list[str] = []

    def finished(self) -> bool:
        if self._has_end:
            return False
        with self._sumo.watched():
            return self._api.simulation.getMinExpectedNumber() == 0

    def step(self) -> None:
        with self._sumo.watched():
            self.command()
            self._sumo.step()
            self.observe()
            if self._sumo.gui:
                self._paint()

    def watched(self) -> AbstractContextManager[None]:
        return self._sumo.watched()

    def show(self, event: EventRecord) -> None:
        if self._sumo.gui and self.has(event["vehicle"]):
            self._captions.add(event["vehicle"], event["kind"], event.get("until", self.time))

    def summary(self) -> RoadFacts:
        summary = super().summary()
        if warnings := self.read_warnings():
            summary["notes"].append(f"SUMO gave {len(warnings)} warnings. The first: {warnings[0]}")
        return summary

    def read_warnings(self) -> list[str]:
        """Those in SUMO's log; once that is gone, those that were last read."""
        if self._sumo.log.exists():
            lines = self._sumo.output().splitlines()
            self._warnings = [line[9:] for line in lines if line.startswith("Warning: ")]
        return self._warnings

    def _paint(self) -> None:
        self._captions.expire(self.time, self.slot_of)
        if self.platoons:
            return self._platoon_paint.renew(self.slot_of, self.platoons.manoeuvres.state)
        for name in self.vehicle_slots.handovers:
            if self._painted.get(name) != (index := self.vehicle_slots.group_of(name)):
                self._api.vehicle.setColor(name, view.colour(index, self._designs[index]))
                self._painted[name] = index


@contextmanager
def open_network(
    scenario: Scenario, designs: Sequence[AnyDesign], options: list[str], engine: str, gui: bool
) -> Iterator[NetworkRoad]:
    with (
        TemporaryDirectory(prefix="sumo-platoon-") as folder,
        launch(engine, gui, options, Path(folder)) as sumo,
    ):
        with sumo.watched():
            road = NetworkRoad(scenario, sumo, designs)
        road.step()  # vehicles exist only after the first step
        try:
            yield road
        finally:
            road.read_warnings()
