"""Asking SUMO the same thing about many vehicles, by the fastest way that each engine has."""

import struct
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, repeat
from typing import Any

import numpy as np

from sumo_platoon.table import Floats, Integers

# From the TraCI protocol: three commands, the variables behind the getters, and the type tags.
_GET, _SET, _GET_OF_LANE = 0xA4, 0xC4, 0xA3
_SPEED, _LEADER, _MEMBERS = 0x40, 0x68, 0x12
_VARIABLES = {
    "getSpeed": _SPEED, "getDistance": 0x84, "getAllowedSpeed": 0xB7, "getLaneID": 0x51,
    "getLanePosition": 0x56, "getMinGap": 0x4C, "getSignals": 0x5B, "getSpeedMode": 0xB3,
    "getPosition": 0x42, "getTimeLoss": 0x8C, "getSpeedWithoutTraCI": 0xB1,
    "getLateralLanePosition": 0xB8,
}  # fmt: skip
_DOUBLE = 0x0B
_INTEGER, _TYPED_DOUBLE = struct.Struct("!i"), struct.Struct("!Bd")


class InProcess:
    """With libsumo, mapping a getter over the ids beats a subscription."""

    def __init__(self, sumo: Any) -> None:
        self._sumo, self._function = sumo, cache(self._find)

    def _find(self, name: str, domain: str = "vehicle") -> Any:
        """The compiled function where it can be found: its Python wrapper adds half as much."""
        compiled = getattr(getattr(self._sumo, "_libsumo", None), f"{domain}_{name}", None)
        return compiled or getattr(getattr(self._sumo, domain), name)

    def set_speeds(self, ids: Sequence[str], speeds: Floats) -> None:
        deque(map(self._function("setSpeed"), ids, speeds.tolist()), maxlen=0)

    def numbers(self, getter: str, ids: Sequence[str]) -> Floats:
        return np.fromiter(map(self._function(getter), ids), float, len(ids))

    def integers(self, getter: str, ids: Sequence[str]) -> Integers:
        return np.fromiter(map(self._function(getter), ids), np.int64, len(ids))

    def points(self, ids: Sequence[str]) -> Floats:
        points = chain.from_iterable(map(self._function("getPosition"), ids))
        return np.fromiter(points, float, 2 * len(ids)).reshape(-1, 2)

    def codes(self, getter: str, ids: Sequence[str], code_of: Mapping[str, int]) -> Integers:
        texts = map(self._function(getter), ids)
        return np.fromiter(map(code_of.__getitem__, texts), np.int64, len(ids))

    def leaders(self, ids: Sequence[str], reach: float) -> list[tuple[str, float]]:
        leaders = map(self._function("getLeader"), ids, repeat(reach))
        return [found or ("", -1.0) for found in leaders]

    def lane_members(self, lanes: Sequence[str]) -> list[tuple[str, ...]]:
        return list(map(self._function("getLastStepVehicleIDs", "lane"), lanes))


class OverSocket:
    """TraCI takes many commands in one message, but the traci package waits for each answer.

    Sending them together is many times faster, and needs no subscription, which would disturb
    those of a user's script.
    """

    def __init__(self, connection: Any) -> None:
        self._connection = connection

    def set_speeds(self, ids: Sequence[str], speeds: Floats) -> None:
        self._ask(_SET, _SPEED, ids, [_TYPED_DOUBLE.pack(_DOUBLE, v) for v in speeds.tolist()])

    def numbers(self, getter: str, ids: Sequence[str]) -> Floats:
        return np.frombuffer(b"".join(self._get(getter, ids)), ">f8").astype(float)

    def integers(self, getter: str, ids: Sequence[str]) -> Integers:
        return np.frombuffer(b"".join(self._get(getter, ids)), ">i4").astype(np.int64)

    def points(self, ids: Sequence[str]) -> Floats:
        return self.numbers("getPosition", ids).reshape(-1, 2)

    def codes(self, getter: str, ids: Sequence[str], code_of: Mapping[str, int]) -> Integers:
        return np.array([code_of[value[4:].decode()] for value in self._get(getter, ids)], np.int64)

    def leaders(self, ids: Sequence[str], reach: float) -> list[tuple[str, float]]:
        # Each answer is a compound of a string and a double.
        values = self._ask(_GET, _LEADER, ids, [_TYPED_DOUBLE.pack(_DOUBLE, reach)] * len(ids))
        return [(value[9:-9].decode(), _TYPED_DOUBLE.unpack(value[-9:])[1]) for value in values]

    def lane_members(self, lanes: Sequence[str]) -> list[tuple[str, ...]]:
        values = self._ask(_GET_OF_LANE, _MEMBERS, lanes, [b""] * len(lanes))
        return [tuple(_strings(value)) for value in values]

    def _get(self, getter: str, ids: Sequence[str]) -> list[bytes]:
        return self._ask(_GET, _VARIABLES[getter], ids, [b""] * len(ids))

    def _ask(
        self, command: int, variable: int, ids: Sequence[str], arguments: list[bytes]
    ) -> list[bytes]:
        """Send one command for each id, and return each getter's value, without its type tag."""
        from traci.exceptions import FatalTraCIError, TraCIException

        if not ids:
            return []
        names = [name.encode() for name in ids]
        head = struct.Struct("!BiBBi")  # the long form: a zero, then the length
        request = b"".join(
            head.pack(0, head.size + len(name) + len(argument), command, variable, len(name))
            + name
            + argument
            for name, argument in zip(names, arguments, strict=True)
        )
        connection = self._connection
        with connection._lock:
            if connection._socket is None:
                raise FatalTraCIError("Connection already closed.")
            connection._socket.sendall(_INTEGER.pack(len(request) + 4) + request)
            answer = connection._recvExact()
        if not answer:
            raise FatalTraCIError("Connection closed by SUMO.")

        data, end, values = answer._content, 0, []
        for name in names:
            start, end = _command_at(data, end)
            if data[start + 1]:  # the status
                raise TraCIException(data[start + 6 : end].decode(errors="replace"))
            if command != _SET:
                start, end = _command_at(data, end)
                values.append(data[start + 7 + len(name) : end])
        return values


def _strings(data: bytes) -> Iterator[str]:
    """Those of a list: after their number, each has its length and then its text."""
    end = _INTEGER.size
    while end < len(data):
        start = end + _INTEGER.size
        end = start + _INTEGER.unpack_from(data, end)[0]
        yield data[start:end].decode()


def _command_at(data: bytes, start: int) -> tuple[int, int]:
    """Where the content of the command at `start` begins and ends."""
    if data[start]:
        return start + 1, start + data[start]
    return start + 5, start + _INTEGER.unpack_from(data, start + 1)[0]


def for_engine(sumo: Any) -> InProcess | OverSocket:
    """`sumo` is libsumo, traci, or one of traci's connections.

    Where traci lacks a private part that is needed to send commands together, they go one by one.
    """
    connection = getattr(sumo.vehicle, "_connection", None)
    can_batch = all(hasattr(connection, part) for part in ("_lock", "_socket", "_recvExact"))
    return OverSocket(connection) if can_batch else InProcess(sumo)
