import re
import subprocess
import sys
import time
from itertools import cycle
from types import SimpleNamespace

import libsumo
import numpy as np
import pytest
import traci
from platoons import BRAKING
from reference import by_vehicle
from small_networks import CARS, build, command, platoon

import sumo_platoon as sp
from sumo_platoon.simulation.sumo.network import hook

ROAD = ("a 0 0, b 4000 0", "a b 36.1")
BALLISTIC = '<step-method.ballistic value="true"/>'
STATE = [
    "SpeedMode",
    "SpeedFactor",
    "Tau",
    "MinGap",
    "ActionStepLength",
    "LaneChangeMode",
    "TypeID",
]


@pytest.fixture(params=[libsumo, traci], ids=["libsumo", "traci"])
def start(request, monkeypatch):
    sumo = request.param
    # traci waits a whole second between its attempts to connect.
    monkeypatch.setattr(traci.main, "time", SimpleNamespace(sleep=lambda _: time.sleep(0.02)))

    def start(config):
        unchecked = ["--xml-validation", "never"]  # SUMO 1.18's states fail its own schema
        sumo.start(command(config) + unchecked, numRetries=3000, stdout=subprocess.DEVNULL)
        return sumo

    yield start
    if sumo.isLoaded():
        sumo.close()


@pytest.fixture
def five_cars(tmp_path):
    types = CARS.replace('speedDev="0" accel', 'actionStepLength="0.5" accel')
    types = types.replace('sigma="0"', 'sigma="0" maxSpeed="25"')
    routes = types + platoon("ab", 20, [200, 170, 140, 110, 80], "human")
    return build(tmp_path, *ROAD, routes, BALLISTIC)


def state(sumo, name):
    settings = [getattr(sumo.vehicle, f"get{key}")(name) for key in STATE]
    return [*settings, sumo.vehicle.getParameter(name, "carFollowModel.ignoreIDs")]


def steps(sumo, count):
    for _ in range(count):
        sumo.simulationStep()


@pytest.mark.parametrize("options", [BALLISTIC, ""], ids=["ballistic", "euler"])
@pytest.mark.parametrize("law", ["delayed-constant-headway", "nonlinear-acc"])
def test_on_one_lane_a_platoon_moves_as_under_run(start, tmp_path, law, options):
    leader = {"speed": BRAKING, "connected": False}
    expected = sp.run(sp.Scenario(duration=30, leader=leader, vehicles=[{"law": law, "count": 4}]))
    routes = CARS + platoon("ab", 25, by_vehicle(expected, "position")[0], "human")
    sumo = start(build(tmp_path, *ROAD, routes, options))
    with sp.attach(sumo, law=law, types=["cav"]) as cars:
        sumo.simulationStep()
        sumo.vehicle.setSpeedMode("v0", 96)
        for step in range(1, 301):
            sumo.vehicle.setSpeed("v0", np.interp(step / 10, *np.transpose(BRAKING)))
            sumo.simulationStep()
    result = cars.result()
    assert np.abs(by_vehicle(result, "speed") - by_vehicle(expected, "speed")).max() < 0.05
    if options:
        assert np.abs(by_vehicle(result, "position") - by_vehicle(expected, "position")).max() < 0.1
    assert result.summary["interventions"] == expected.summary["interventions"]
    assert result.summary["string_stability"]["verdict"] == "stable"


def test_everything_is_handed_back_even_after_an_exception(start, five_cars):
    sumo = start(five_cars)
    sumo.simulationStep()
    sumo.vehicle.subscribe("v2", [traci.constants.VAR_LANE_ID])
    before = {name: state(sumo, name) for name in sumo.vehicle.getIDList()}
    with pytest.raises(ZeroDivisionError), sp.attach(sumo, types="cav") as cars:
        steps(sumo, 300)
        assert cars.vehicles == ["v1", "v2", "v3", "v4"]
        assert state(sumo, "v0") == before["v0"] and state(sumo, "v2") != before["v2"]
        assert sumo.vehicle.getSubscriptionResults("v2") == {traci.constants.VAR_LANE_ID: "ab_0"}
        assert not sumo.vehicle.getSubscriptionResults("v3")
        raise ZeroDivisionError
    assert {name: state(sumo, name) for name in before} == before
    assert cars.result().summary["complete"] is False
    steps(sumo, 100)
    assert sumo.vehicle.getLeader("v2")[1] > 20  # SUMO's own time gap again
    assert cars.result().trajectories["time"].max() == 30


def test_vehicles_are_taken_and_released_in_mid_run(start, five_cars):
    sumo = start(five_cars)
    with sp.attach(sumo, share=0) as cars:
        steps(sumo, 20)
        before = state(sumo, "v1")
        cars.take("v1")
        cars.take("v2")
        steps(sumo, 20)
        cars.release("v1")
        assert state(sumo, "v1") == before
        steps(sumo, 20)
        with pytest.raises(sp.InputError, match="no vehicle 'v9'"):
            cars.take("v9")
    modes = by_vehicle(cars.result(), "mode")
    assert [modes[step, 1] for step in (19, 30, 50)] == ["sumo", "fallback", "sumo"]
    # It is far behind, so it closes up under cruise control until the car ahead falls silent.
    assert [modes[step, 2] for step in (19, 30, 50)] == ["sumo", "cruise", "fallback"]
    assert cars.result().summary["controlled"] == 2


@pytest.mark.parametrize("later", [0, 30])
def test_control_resumes_after_a_state_is_loaded(start, five_cars, tmp_path, later):
    sumo = start(five_cars)
    with sp.attach(sumo, types=["cav"]) as cars:
        steps(sumo, 50)
        sumo.simulation.saveState(str(tmp_path / "state.xml"))
        steps(sumo, later)
        sumo.simulation.loadState(str(tmp_path / "state.xml"))
        steps(sumo, 400)
        assert "v3" in cars.vehicles
    assert (sumo.vehicle.getSpeedMode("v3"), sumo.vehicle.getTau("v3")) == (31, 1)
    result = cars.result()
    assert any("loaded a state" in note for note in result.summary["notes"])
    last = result.trajectories.iloc[-1]
    assert last["gap"] == pytest.approx(2 + 0.4 * last["speed"], abs=1)


def test_labelled_connections_are_kept_apart(five_cars):
    for label in ("first", "second"):
        traci.start(command(five_cars), label=label, stdout=subprocess.DEVNULL)
    first, second = map(traci.getConnection, ("first", "second"))
    try:
        with sp.attach(traci, label="first", types=["cav"]), sp.attach(second, share=0):
            first.simulationStep(0.3)
            steps(second, 3)
            assert traci.simulation.getDepartedNumber() == 0  # in the last step of the second
            traci.switch("first")
            assert traci.simulation.getDepartedNumber() == 5
            assert [one.vehicle.getActionStepLength("v1") for one in (first, second)] == [0.1, 0.5]
    finally:
        first.close()
        second.close()


def test_the_script_may_close_sumo_inside_the_block(start, five_cars):
    sumo = start(five_cars)
    with sp.attach(sumo) as cars:
        steps(sumo, 5)
        sumo.close()
    assert cars.result().summary["controlled"] == 5


def test_misuse_gets_a_message(start, five_cars):
    with pytest.raises(sp.InputError, match="no simulation is running"), sp.attach(traci):
        pass
    sumo = start(five_cars)
    with pytest.raises(sp.InputError, match="Did you mean 'cav'"), sp.attach(sumo, types=["cab"]):
        pass
    groups = [{"law": "ploeg-cacc"}]
    with (
        pytest.raises(sp.InputError, match="own `delay`"),
        sp.attach(sumo, vehicles=groups, delay=0),
    ):
        pass
    with pytest.raises(sp.InputError, match="no group 1"), sp.attach(sumo) as cars:
        cars.take("v1", group=1)
    sumo.close()
    five_cars.write_text(five_cars.read_text().replace('"0.1"', '"1"'))
    with pytest.raises(sp.InputError, match="cannot bear"), sp.attach(start(five_cars)):
        pass


def test_mesosim_is_refused(start, tmp_path):
    sumo = start(build(tmp_path, *ROAD, CARS, '<mesosim value="1"/>'))
    with pytest.raises(sp.InputError, match="mesosim"), sp.attach(sumo):
        pass


@pytest.mark.parametrize("name", ["SUMO 1.17.0", "SUMO 1.9.2", "SUMO v1_17_0+0815-3fa2", "0.32.0"])
def test_an_old_version_is_refused_by_name(name):
    """scripts/check_old_sumo does this with a real one."""
    with pytest.raises(sp.InputError, match=f"{re.escape(name)} is too old.*1.18 or later"):
        hook.check_version(name)
    hook.check_version("SUMO v1_18_0+0042-3fa2")
    hook.check_version("SUMO 2.0.0")


def test_several_laws_each_keep_their_own_gap(start, tmp_path):
    types = CARS.replace('sigma="0"', 'sigma="0" maxSpeed="20"') + '<vType id="van" speedDev="0"/>'
    cars = platoon("ab", 20, [300, 270, 230, 180], "human")
    cars = cars.replace('"v2" type="cav"', '"v2" type="van"').replace(
        '3" type="cav', '3" type="human'
    )
    sumo = start(build(tmp_path, *ROAD, types + cars, BALLISTIC))
    groups = [
        {"law": "cth-acc", "types": [kind], "params": {"headway": headway, "standstill": 2}}
        for kind, headway in (("cav", 1.1), ("van", 1.6))
    ]
    with sp.attach(sumo, vehicles=groups) as cars:
        sumo.simulationStep()
        cars.take("v3", group=1)
        sumo.simulationStep(50)
    gaps = by_vehicle(cars.result(), "gap")[-1]
    assert gaps[1:3] == pytest.approx([2 + 1.1 * 20, 2 + 1.6 * 20], abs=0.1)
    assert gaps[3] > 2 + 1.6 * 20 - 0.1 and cars.result().summary["controlled"] == 3


@pytest.fixture
def short_trips(tmp_path):
    flow = '<flow id="f" type="cav" from="ab" to="ab" period="1.5" departSpeed="15" end="14"/>'
    return build(tmp_path, "a 0 0, b 100 0", "a b 20", CARS + flow)


def test_one_call_over_many_steps_is_as_those_steps_one_by_one(start, short_trips):
    sumo = start(short_trips)
    with sp.attach(sumo) as one_by_one:
        steps(sumo, 201)
    sumo.close()
    sumo, calls, departed, arrived = start(short_trips), [], [], 0

    class Listener(traci.StepListener):
        def step(self, t=0):
            calls.append(t)
            return True

    listener, imported = sumo.addStepListener(Listener()), sumo.simulationStep
    targets = [7, 3, 7.1, 12.55, 20.1]
    with sp.attach(sumo) as at_once:
        for target, step in zip(targets, cycle([imported, sumo.simulation.step])):
            step(target)
            departed += sumo.simulation.getDepartedIDList()
            arrived += sumo.simulation.getArrivedNumber()
    sumo.removeStepListener(listener)
    assert at_once.result().trajectories.equals(one_by_one.result().trajectories)
    assert at_once.result().summary == one_by_one.result().summary
    assert calls == targets
    assert (departed, arrived) == ([f"f.{index}" for index in range(10)], 10)
    sumo.simulationStep(30)
    assert at_once.result().summary == one_by_one.result().summary


def test_a_subscription_that_would_miss_steps_gets_a_warning(start, short_trips):
    sumo = start(short_trips)
    sumo.simulation.subscribe([traci.constants.VAR_ARRIVED_VEHICLES_IDS])
    with pytest.warns(UserWarning, match="VAR_ARRIVED_VEHICLES_IDS"), sp.attach(sumo):
        sumo.simulationStep(1)


def test_two_blocks_on_one_simulation_both_see_every_step(start, short_trips):
    sumo = start(short_trips)
    with sp.attach(sumo) as outer, sp.attach(sumo, share=0) as inner:
        sumo.simulationStep(20)
        assert sumo.simulation.getArrivedNumber() == 10
    assert [one.result().summary["sumo"]["trips_completed"] for one in (outer, inner)] == [10, 10]


def test_the_folder_appears_whole_when_the_block_ends(start, five_cars, tmp_path, monkeypatch):
    monkeypatch.setattr(sys.modules[sp.attach.__module__], "FIGURE_ROWS", 100)
    sumo, out = start(five_cars), tmp_path / "out"
    with sp.attach(sumo, out=out, plots=False, format="parquet") as cars:
        sumo.simulationStep(10)
        assert not list(out.glob("[!.]*"))
    saved = sp.load(out)
    assert len(saved.trajectories) == 5 * 100 and saved.summary["complete"]
    assert saved.summary["safety"] == cars.result().summary["safety"]
    with pytest.raises(sp.InputError, match=r"too long to keep in memory.*sp\.load"):
        cars.result().to_pandas()

    with pytest.raises(sp.InputError, match="no vType"), sp.attach(sumo, types="bus", out=out):
        pass
    assert sp.load(out).summary == saved.summary
    with pytest.raises(ZeroDivisionError), sp.attach(sumo, out=out):
        sumo.simulationStep(11)
        raise ZeroDivisionError
    saved = sp.load(out)
    assert len(saved.trajectories) == 5 * 11 and not saved.summary["complete"]
    assert not list(out.glob(".writing*"))


def test_a_key_that_the_script_settles_is_reported(start, five_cars):
    with sp.attach(start(five_cars), step=0.2, duration=5) as cars:
        pass
    assert sum("was ignored" in note for note in cars.result().summary["warnings"]) == 2


def test_without_the_private_parts_of_traci_and_libsumo_the_result_is_the_same(start, short_trips):
    sumo = start(short_trips)
    with sp.attach(sumo) as usual:
        sumo.simulationStep(4)
    sumo.close()
    start(short_trips)
    real = sumo if sumo is libsumo else traci.getConnection()
    with sp.attach(public := PublicOnly(real)) as cars:
        public.simulationStep(4)
    assert cars.result().trajectories.equals(usual.result().trajectories)


class PublicOnly:
    """The real SUMO, as through a version of its package whose private names have all changed."""

    def __init__(self, real):
        self.real = real

    def __getattr__(self, name):
        if name.startswith("_") or name == "manageStepListeners":
            raise AttributeError(name)
        found = getattr(self.real, name)
        return PublicOnly(found) if name == "vehicle" else found


@pytest.mark.parametrize("update", ["", BALLISTIC], ids=["euler", "ballistic"])
@pytest.mark.parametrize("share", [0.5, 1])
def test_each_row_is_what_sumo_tells_of_that_vehicle(start, tmp_path, update, share):
    """The lanes are full and most speeds steady, so that as little as possible is read."""
    routes = CARS + platoon("ab bc", 20, range(690, 0, -30))
    routes += '<route id="side" edges="de"/><vehicle id="parks" type="cav" depart="1" '
    routes += 'departLane="1" departPos="300" departSpeed="10"><route edges="ab bc"/>'
    routes += '<stop lane="ab_1" endPos="330" duration="3" parking="true"/></vehicle>'
    options = update + '<collision.action value="warn"/><collision.stoptime value="2"/>'
    roads = "a 0 0, b 800 0, c 1000 0, d 0 50, e 900 50", "a b 20 2, b c 20 2, d e 20 2"
    sumo = start(build(tmp_path, *roads, routes, options))
    vehicle, told = sumo.vehicle, {}

    def meddle(step):
        if step == 150:  # onto an empty lane, while nothing else happens
            vehicle.add("new", "side", "cav", departSpeed="20")
        elif step == 160:
            vehicle.moveTo("v20", "ab_0", vehicle.getLanePosition("v20") + 4)
        elif step == 170:  # as many vehicles as before
            vehicle.remove("v21")
            vehicle.add("other", "side", "cav", departLane="1")
        elif step == 180:
            vehicle.moveTo("v14", vehicle.getLaneID("v13"), vehicle.getLanePosition("v13") - 3)

    with sp.attach(sumo, share=share) as cars:
        for step in range(220):
            meddle(step)
            sumo.simulationStep()
            for name in vehicle.getIDList():
                if lane := vehicle.getLaneID(name):
                    told[step, name] = lane, vehicle.getLanePosition(name), vehicle.getSpeed(name)
    result = cars.result()
    table = result.trajectories
    assert result.summary["sumo"]["collisions"] and result.summary["sumo"]["trips_completed"]
    assert len({step for step, name in told if name == "parks"}) < 200
    assert list(zip((10 * table["time"]).round(), table["vehicle"], strict=True)) == list(told)
    lanes, positions, speeds = map(list, zip(*told.values(), strict=True))
    assert table["lane"].tolist() == lanes
    assert table["lane_position"].tolist() == positions
    assert table["speed"].tolist() == speeds


def test_platoons_and_events_in_a_town(start, tmp_path):
    """It needs most of what we ask of SUMO, so it is the one that an old version would fail."""
    nodes = "a 0 0, b 300 0, c 500 0 traffic_light, d 700 0, e 300 -100"
    routes = CARS + (
        '<flow id="f" type="cav" from="ab" to="cd" period="2" number="8" departSpeed="max"/>'
        '<flow id="side" type="cav" from="eb" to="cd" period="9" number="2">'
        '<stop lane="eb_0" endPos="50" duration="2"/></flow>'
    )
    sumo = start(build(tmp_path, nodes, "a b 15 2, b c 15, c d 15, e b 10", routes))
    brake = {"kind": "brake", "time": 6, "vehicle": "f.0", "deceleration": 2, "duration": 2}
    with sp.attach(sumo, "ploeg-cacc", platoons={"max_size": 3}, events=[brake]) as cars:
        sumo.simulationStep(20)
        sumo.vehicle.slowDown("f.2", 5, 2)
        sumo.simulationStep(120)
    summary = cars.result().summary
    assert (summary["sumo"]["trips_completed"], summary["sumo"]["collisions"]) == (10, 0)
    assert summary["platoons"]["max_size"] == 3
    speeds = cars.result().trajectories.set_index(["vehicle", "time"])["speed"]["f.0"]
    # By then the car's dead time and lag have passed.
    assert speeds[7.0] - speeds[8.0] == pytest.approx(2, abs=0.01)
