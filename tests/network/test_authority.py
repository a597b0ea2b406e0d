"""What the law does not model is done as well as SUMO alone does it."""

from xml.etree import ElementTree

import numpy as np
import pytest
from designs import script
from small_networks import build, statistics

import sumo_platoon as sp
from sumo_platoon.simulation.sumo.install import run_tool

CROSS = "c 0 0 {}, w -150 0, e 150 0, n 0 150, s 0 -150"
ARMS = ", ".join(f"{arm} c 13.9 {{0}}, c {arm} 13.9 {{0}}" for arm in "wens")
CAR = '<vType id="car"/>'
CHECK = script("check_random_networks")


def flow(name="f", kind="car", route="ab", **keys):
    keys = {"departSpeed": "max", "departLane": "best", "end": 999} | keys
    rest = " ".join(f'{key}="{value}"' for key, value in keys.items())
    return f'<flow id="{name}" type="{kind}" {rest}><route edges="{route}"/></flow>'


def line(folder, routes, end, length=600, lanes=1, options=""):
    options += f'<end value="{end}"/>'
    return build(folder, f"a 0 0, b {length} 0", f"a b 30 {lanes}", routes, options)


def alone(config):
    run_tool("sumo", "-c", config).check_returncode()
    return statistics(config)


def table_of(config, **keys):
    result = sp.run(config, **keys)
    counts = statistics(config)
    assert (counts["safety"]["collisions"], counts["teleports"]["total"]) == ("0", "0")
    return result.trajectories


def hardest_braking(table):
    return -table.groupby("vehicle")["speed"].diff().min() / 0.1


@pytest.mark.parametrize("law", ["delayed-constant-headway", "ploeg-cacc"])
def test_four_cars_with_a_dead_time_take_turns_at_right_before_left(tmp_path, law):
    trips = "".join(
        f'<trip id="{a}" type="car" depart="0" from="{a}c" to="c{b}" departSpeed="max"/>'
        for a, b in ("we", "ew", "ns", "sn")
    )
    routes = '<vType id="car" speedDev="0"/>' + trips
    config = build(tmp_path, CROSS.format("right_before_left"), ARMS.format(1), routes)
    needed = float(alone(config)["performance"]["end"])
    assert table_of(config, law=law)["time"].max() < needed + 3


def test_a_car_in_a_queue_does_not_claim_the_junction(tmp_path):
    """Two cars turn left across each other. Each gives way to the car behind the other."""
    trips = "".join(
        f'<vehicle id="{a}{b}" type="car" depart="0" departPos="{position}">'
        f'<route edges="{a}c c{b}"/></vehicle>'
        for (a, b), position in (("wn", 130), ("es", 130), ("we", 115), ("ew", 115))
    )
    stream = flow(route="nc cs", period=2, end=15, departPos=100)
    edges = ARMS.format(1).replace("w c 13.9", "w c 9").replace("e c 13.9", "e c 9")
    config = build(tmp_path, CROSS.format(""), edges, CAR + trips + stream)
    needed = float(alone(config)["performance"]["end"])
    assert table_of(config, law="cth-acc")["time"].max() < needed + 5


def test_a_car_moves_within_its_lane_in_a_junction(tmp_path):
    car = '<trip id="v" type="car" depart="0" departPos="132" departSpeed="3" from="wc" to="cn"/>'
    edges = ARMS.format(2).replace("c n 13.9 2", "c n 13.9 1")
    config = build(
        tmp_path, CROSS.format(""), edges, CAR + car, '<lateral-resolution value="0.8"/>'
    )
    needed = float(alone(config)["performance"]["end"])
    assert table_of(config)["time"].max() < needed + 2


def test_a_bicycle_is_passed_within_a_wide_lane(tmp_path):
    bicycle = '<vType id="bike" vClass="bicycle" latAlignment="right"/>'
    routes = CAR + bicycle + flow("bike", "bike", number=1, departPos=100) + flow(number=1)
    options = '<lateral-resolution value="0.8"/><end value="25"/>'
    wide = ["--default.lanewidth", "4.5"]
    table = table_of(build(tmp_path, "a 0 0, b 900 0", "a b 14", routes, options, netconvert=wide))
    last = table.groupby("vehicle")["position"].last()
    assert last["f.0"] > last["bike.0"] + 50


@pytest.mark.parametrize("seed", [1, 2])
def test_an_oncoming_car_is_nobodys_predecessor(tmp_path, seed):
    routes = CAR + '<vType id="slow" maxSpeed="10"/>' + flow("slow", "slow", period=30)
    routes += flow("east", period=7) + flow("west", route="ba", period=24)
    options, guess = f'<end value="90"/><seed value="{seed}"/>', ["--opposites.guess"]
    config = build(tmp_path, "a 0 0, b 1200 0", "a b 25, b a 25", routes, options, netconvert=guess)
    table = table_of(config, types=["car"])
    overtaking = table[table["vehicle"].str.startswith("east") & (table["lane"] == "ba_0")]
    assert len(overtaking) and overtaking["predecessor"].isna().all()
    pairs = table.dropna(subset="predecessor")
    assert (
        pairs["vehicle"].str.startswith("west") == pairs["predecessor"].str.startswith("west")
    ).all()


def test_no_car_brakes_for_a_pedestrian_beyond_its_emergency_decel(tmp_path):
    walks = "".join(
        f'<personFlow id="{a}" end="80" period="9" departPos="{start}">'
        f'<walk from="{a}" to="{b}" arrivalPos="{-start}"/></personFlow>'
        for a, b, start in (("wc", "ce", -20), ("cw", "ec", 20))
    )
    routes = CAR + walks + flow("a", route="wc cn", period=7) + flow("b", route="ec cn", period=6)
    guess = ["--sidewalks.guess", "--crossings.guess", "--sidewalks.guess.max-speed", "14"]
    guess += ["--crossings.guess.speed-threshold", "14"]
    options = '<end value="80"/>'
    config = build(tmp_path, CROSS.format(""), ARMS.format(1), routes, options, netconvert=guess)
    assert 4.5 < hardest_braking(sp.run(config).trajectories) <= 9 + 1e-6


@pytest.mark.parametrize("guard", [True, False])
def test_lorries_meet_a_queue_within_their_emergency_decel(tmp_path, guard):
    lorry = (
        '<vType id="lorry" vClass="truck" accel="0.5" decel="2" emergencyDecel="3" maxSpeed="25"/>'
    )
    block = (
        '<vehicle id="block" type="car" depart="0" departPos="900"><route edges="ab"/>'
        '<stop lane="ab_0" endPos="900" duration="500"/></vehicle>'
    )
    config = line(tmp_path, CAR + lorry + block + flow(kind="lorry", period=3, end=20), 70, 1000)
    table = sp.run(config, {"guard": guard}, types=["lorry"]).trajectories
    assert hardest_braking(table.query("vehicle != 'block'")) <= 3 + 1e-6
    assert table["gap"].min() > 0 or not guard


def test_cars_halt_at_the_standstill_gap_behind_a_scheduled_stop(tmp_path):
    leader = (
        '<vType id="lead" maxSpeed="20" sigma="0"/><vehicle id="l" type="lead" depart="0" '
        'departSpeed="20"><route edges="ab"/><stop lane="ab_0" endPos="500" duration="500"/>'
        "</vehicle>"
    )
    table = table_of(line(tmp_path, CAR + leader + flow(period=1.2, end=6), 50), types=["car"])
    assert table["gap"].min() > 1.9
    assert table["gap"].tail(6).dropna().to_numpy() == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("of_type", "of_flow", "speed"),
    [
        ('speedFactor="1.2" speedDev="0"', {}, 36),
        ('speedFactor="0.6" speedDev="0"', {}, 18),
        ("", {"speedFactor": 0.7}, 21),
    ],
)
def test_a_given_speed_factor_holds_and_as_many_cars_enter(tmp_path, of_type, of_flow, speed):
    routes = f'<vType id="car" {of_type}/>' + flow(period=1.2, departSpeed="desired", **of_flow)
    config = line(tmp_path, routes, 30)
    inserted = int(alone(config)["vehicles"]["inserted"])
    table = table_of(config)
    assert table["vehicle"].nunique() >= inserted
    assert table["speed"].to_numpy() == pytest.approx(speed)


def test_a_drawn_speed_factor_is_shed_gently(tmp_path):
    table = table_of(line(tmp_path, CAR + flow(period=4, departSpeed="desired"), 60))
    assert table["speed"].max() > 32
    assert hardest_braking(table) <= 1.5 + 1e-6
    assert table.query("position > 500")["speed"].to_numpy() == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize("top_speed", [37, 60])
def test_a_sign_that_changes_while_a_speed_factor_is_shed_is_heeded(tmp_path, top_speed):
    routes = f'<vType id="car" speedFactor="normc(1,0.5,1.3,1.4)" maxSpeed="{top_speed}"/>'
    routes += '<trip id="fast" type="car" depart="0" from="ab" to="ab" departSpeed="desired"/>'
    sign = '<variableSpeedSign id="sign" lanes="ab_0"><step time="1" speed="33"/>'
    sign += "</variableSpeedSign>"
    config = build(tmp_path, "a 0 0, b 2000 0", "a b 30", routes, '<end value="20"/>', sign)
    speed = table_of(config)["speed"]
    assert speed.iloc[0] >= 37
    assert speed.min() == pytest.approx(33, abs=0.01)  # and never on its way to the old limit


@pytest.mark.parametrize("model", ["IDM", "EIDM", "ACC", "CACC", "W99", "Wiedemann"])
def test_the_vtypes_own_model_does_not_cap_the_law(tmp_path, model):
    def speeds(model):
        routes = f'<vType id="car" carFollowModel="{model}" tau="1.6" speedDev="0" accel="2"/>'
        routes += "".join(
            f'<vehicle id="{index}" type="car" depart="0" departPos="{100 - 13 * index}" '
            'departSpeed="15" insertionChecks="none"><route edges="ab bc"/></vehicle>'
            for index in range(5)
        )
        config = build(
            tmp_path, "a 0 0, b 400 0, c 900 0", "a b 30, b c 30", routes, '<end value="20"/>'
        )
        return table_of(config)["speed"].to_numpy()

    # EIDM errs at random, and SUMO is heeded whenever it brakes.
    assert speeds(model) == pytest.approx(speeds("Krauss"), abs=0.1 if model == "EIDM" else 0.05)


def test_a_car_that_cannot_hear_is_not_inserted_at_the_laws_short_gap(tmp_path):
    routes = '<vType id="car" speedDev="0" sigma="0"/>' + flow(period=0.5, departSpeed=30)
    assert (
        hardest_braking(table_of(line(tmp_path, routes, 40), share=0.5).query("mode != 'sumo'")) < 3
    )


def test_the_table_and_the_type_names_are_those_of_sumos_own_output(tmp_path):
    options = '<fcd-output value="fcd.xml"/><precision value="5"/><end value="30"/>'
    routes = CAR + flow(route="ab bc", period=2)
    config = build(tmp_path, "a 0 0, b 200 50, c 300 300", "a b 20 2, b c 15", routes, options)
    table = table_of(config).set_index(["time", "vehicle"])
    steps = ElementTree.parse(config.with_name("fcd.xml")).getroot()
    rows = {(float(step.get("time")), car.get("id")): car.attrib for step in steps for car in step}
    assert {row["type"] for row in rows.values()} == {"car"}
    for ours, sumos in (("x", "x"), ("y", "y"), ("lane_position", "pos"), ("speed", "speed")):
        expected = np.array([float(rows[key][sumos]) for key in table.index])
        assert table[ours].to_numpy() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "family", ["right_before_left", "roundabout", "sublane", "lorries", "stops"]
)
def test_on_a_random_network_the_law_drives_and_adds_no_fault(tmp_path, family):
    _, ours, sumos = CHECK["compare"](CHECK["FAMILIES"].index(family), tmp_path)
    assert not CHECK["added_faults"](ours, sumos)
    assert ours["in junctions"] <= max(one["in junctions"] for one in sumos)
    assert ours["law"] > ours["close"] / 2
