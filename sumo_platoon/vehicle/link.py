"""V2V messages: what a car broadcasts, and what the cars that hear it make of that.

The `hear_*` kernels are given the messages that arrive in this tick, by sender, and the receivers
that lose theirs. Both are empty when no message is due. They return how many were due and heard.
"""

import numpy as np
from numpy.typing import NDArray

from sumo_platoon.table import NONE, Floats, Integers
from sumo_platoon.vehicle.state import ACCELERATION, Records, kernel, record

# `informed` is whether a message came in this tick.
FIELDS = record(
    floats="heard_position heard_speed_gain heard_travel_gain",
    integers="platoon_leader last_heard leader_last_heard places_ahead places_behind",
    switches="connected listens hears_leader informed leader_informed",
)
# What a car knows of one other. The first four and `present` are what its law is shown. The
# distance is the difference of the two positions, plus `offset`.
NEIGHBOUR = record(
    floats="""
        distance speed acceleration length offset heard_position heard_speed heard_acceleration
    """,
    integers="sender last_heard",
    switches="present",
)

# A message. The gains are what the sender's prediction adds to motion at constant speed.
_Message = tuple[float, ...] | Floats
MESSAGE_WIDTH = 10
_POSITION, _SPEED, _ACCELERATION, _JERK, _COMMAND, _COMMAND_TREND = range(6)
_HORIZON, _TRAVEL_GAIN, _SPEED_GAIN, _FINAL_ACCELERATION = range(6, MESSAGE_WIDTH)
_Flags = NDArray[np.bool_]


def invent_past(past: Floats, cars: Records, slots: Integers, tick: int, period: float) -> None:
    """Fill these cars' history with the messages of a car at constant speed."""
    speed = cars["speed"][slots]
    ages = ((tick - np.arange(len(past))) % len(past))[:, None] * period
    past[:, slots] = 0.0
    past[:, slots, _SPEED] = speed
    past[:, slots, _POSITION] = cars["position"][slots] - ages * speed


@kernel
def broadcast(cars: Records, predictors: Records, sent: Floats, sent_before: Floats) -> None:
    for index in range(len(cars)):
        for part, value in enumerate(_message(cars[index], predictors[index])):
            sent[index, part] = value
        sent_before[index, _COMMAND] = cars[index].demand  # it is known by now


@kernel
def hand_over(cars: Records, predictors: Records, seen: Records, tick: int) -> tuple[int, int]:
    """Perfect links from the predecessor and the platoon's leader, in one pass."""
    received = 0
    for index in range(len(cars)):
        car, view = cars[index], seen[index]
        if not _is_in_touch(car, cars[car.predecessor]):
            continue
        received += 1 + car.hears_leader
        sender, leader = car.predecessor, car.platoon_leader
        message = _message(cars[sender], predictors[sender])
        _hear(car, view, message, predictors[index].horizon, tick)
        if car.hears_leader:
            _hear_leader(car, view, _message(cars[leader], predictors[leader]), tick)
    return received, received


@kernel
def hear_predecessor(
    cars: Records,
    predictors: Records,
    seen: Records,
    arrived: Floats,
    lost: _Flags,
    tick: int,
    period: float,
) -> tuple[int, int]:
    expected = received = 0
    for index in range(len(cars)):
        car, view = cars[index], seen[index]
        if len(lost) and _is_in_touch(car, cars[car.predecessor]):
            expected += 1
            if not lost[index]:
                received += 1
                _hear(car, view, arrived[car.predecessor], predictors[index].horizon, tick)
                continue
        # Between messages the reported position and speed move on; the rest is held.
        car.informed = False
        change = view.predecessor_acceleration * period
        car.heard_position += (view.reported_speed + 0.5 * change) * period
        view.reported_speed += change
    return expected, received


@kernel
def hear_leader(
    cars: Records, seen: Records, arrived: Floats, lost: _Flags, tick: int
) -> tuple[int, int]:
    expected = received = 0
    for index in range(len(cars)):
        car = cars[index]
        car.leader_informed = False
        if len(lost) and car.hears_leader and _is_in_touch(car, cars[car.predecessor]):
            expected += 1
            if not lost[index]:
                received += 1
                _hear_leader(car, seen[index], arrived[car.platoon_leader], tick)
    return expected, received


@kernel
def hear_neighbour(
    cars: Records,
    heard: Records,
    place: int,
    is_ahead: bool,
    arrived: Floats,
    lost: _Flags,
    tick: int,
    delay: float,
    period: float,
    timeout: float,
) -> tuple[int, int]:
    expected = received = 0
    for index in range(len(cars)):
        car, other = cars[index], heard[index, place]
        if place >= (car.places_ahead if is_ahead else car.places_behind):
            continue
        other.heard_position += other.heard_speed * period
        if len(lost) and other.sender != NONE:
            is_counted = is_ahead and place == 0 and car.listens  # by `hear_predecessor`
            expected += not is_counted
            if not lost[index]:
                received += not is_counted
                other.last_heard = tick
                other.heard_speed = arrived[other.sender, _SPEED]
                other.heard_position = arrived[other.sender, _POSITION] + other.heard_speed * delay
                other.heard_acceleration = arrived[other.sender, _ACCELERATION]
        other.present = other.sender != NONE and (tick - other.last_heard) * period <= timeout
        if other.present:
            apart = other.heard_position - car.position
            other.distance = other.offset + (apart if is_ahead else -apart)
            other.speed, other.acceleration = other.heard_speed, other.heard_acceleration
            other.length = cars[other.sender].length
        else:
            other.speed = car.speed
            other.distance = other.acceleration = other.length = 0.0
    return expected, received


@kernel
def link_lost(cars: Records, tick: int, period: float, timeout: float) -> _Flags:
    is_lost = np.zeros(len(cars), np.bool_)
    for index in range(len(cars)):
        car = cars[index]
        last = min(car.last_heard, car.leader_last_heard) if car.hears_leader else car.last_heard
        is_heard = _is_in_touch(car, cars[car.predecessor]) and (tick - last) * period <= timeout
        is_lost[index] = car.listens and not is_heard
    return is_lost


def followers(cars: Records) -> Integers:
    """The car behind each. Before a merge two can follow one, and the nearer is taken."""
    front = cars["predecessor"]
    gap = cars["position"][front] - cars["position"] + cars["gap_offset"]
    following = np.flatnonzero(front != NONE)
    nearest_first = following[np.argsort(gap[following])]
    followed, first = np.unique(front[nearest_first], return_index=True)
    follower = np.full(len(cars), NONE)
    follower[followed] = nearest_first[first]
    return follower


@kernel
def find_neighbours(
    cars: Records, heard: Records, is_ahead: bool, next_car: Integers, tick: int, period: float
) -> None:
    """Note who is in each place on one side. Cars that send no messages take up a place too."""
    for index in range(len(cars)):
        here, offset = index, 0.0
        for place in range(heard.shape[1]):
            there = next_car[here] if here != NONE else NONE
            if there == index:  # once round a ring
                there = NONE
            if is_ahead and cars[index].is_enrolled and here == cars[index].platoon_leader != index:
                there = NONE  # with [platoons], it hears no further than its platoon's first car
            if there != NONE:
                rear = cars[here if is_ahead else there]
                # As on the radar, a law is not shown what a set point adds to a gap.
                added = max(rear.set_headway - rear.law_headway, 0.0) * rear.speed
                offset += rear.gap_offset - added + (place > 0) * cars[here].length
            _place(heard[index, place], there, cars[there], offset, tick, period)
            here = there


@kernel
def _place(
    other: Records, slot: int, car: Records, offset: float, tick: int, period: float
) -> None:
    sender = slot if slot != NONE and car.connected else NONE
    if sender != other.sender:  # until its first message, it is taken to hold its speed
        other.sender, other.last_heard = sender, tick
        other.heard_position = car.position - car.speed * period
        other.heard_speed, other.heard_acceleration = car.speed, 0.0
    other.offset = offset


@kernel
def _is_in_touch(car: Records, sender: Records) -> bool:
    return car.listens and car.predecessor >= 0 and sender.connected


@kernel
def _message(car: Records, predicted: Records) -> _Message:
    return (
        car.position,
        car.speed,
        car.acceleration,
        car.jerk,
        car.demand,  # this tick's command is not known yet; the last one stands in until it is
        car.demand_trend,
        predicted.horizon,
        predicted.travel - car.speed * predicted.horizon,
        predicted.speed - car.speed,
        predicted.acceleration,
    )


@kernel
def _hear(car: Records, view: Records, message: _Message, horizon: float, tick: int) -> None:
    car.last_heard, car.informed = tick, True
    car.heard_position = message[_POSITION]
    view.reported_speed = message[_SPEED]
    view.predecessor_acceleration = message[_ACCELERATION]
    view.predecessor_jerk = message[_JERK]
    view.predecessor_command = _command_in(message, car)
    car.heard_travel_gain, car.heard_speed_gain = at_horizon(
        horizon,
        message[_HORIZON],
        message[_TRAVEL_GAIN],
        message[_SPEED_GAIN],
        message[_ACCELERATION],
        message[_FINAL_ACCELERATION],
    )


@kernel
def _hear_leader(car: Records, view: Records, message: _Message, tick: int) -> None:
    car.leader_last_heard, car.leader_informed = tick, True
    view.leader_speed = message[_SPEED]
    view.leader_acceleration = message[_ACCELERATION]
    view.leader_command = _command_in(message, car)


@kernel
def _command_in(message: _Message, car: Records) -> float:
    # A law that integrates wants the value at this instant. Passed straight on, that
    # extrapolation would grow from car to car.
    return message[_COMMAND] if car.output == ACCELERATION else message[_COMMAND_TREND]


@kernel
def at_horizon(
    wanted: float, horizon: float, travel: float, speed: float, first: float, final: float
) -> tuple[float, float]:
    """The sender's gains in travel and speed at the receiver's horizon, which may differ."""
    if wanted >= horizon:
        more = wanted - horizon
        return travel + more * (speed + 0.5 * more * final), speed + more * final
    # The cubic that meets the speed and acceleration at both ends.
    share = wanted / horizon
    linear = first * horizon
    square = 3 * speed - (2 * first + final) * horizon
    cubic = (first + final) * horizon - 2 * speed
    return (
        wanted * share * (linear / 2 + share * (square / 3 + share * cubic / 4)),
        share * (linear + share * (square + share * cubic)),
    )
