"""Starting SUMO, and leaving nothing of it behind."""

import io
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from sumo_platoon.errors import InputError, RunError
from sumo_platoon.simulation.loop import WindowClosed
from sumo_platoon.simulation.sumo import install

_START_TIMEOUT = 600  # s, for SUMO to open its port
_libsumo_lock = threading.Lock()


@dataclass(frozen=True)
class Sumo:
    """A running SUMO."""

    api: Any  # libsumo, or a traci connection
    log: Path
    process: subprocess.Popen[bytes] | None = None
    gui: bool = False
    open_log: BinaryIO | None = None  # for libsumo to write into

    def output(self) -> str:
        """All that it has printed."""
        return self.log.read_text(encoding="utf-8", errors="replace")

    def step(self) -> None:
        with _output_into(self.open_log) if self.open_log else nullcontext():
            self.api.simulationStep()

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Turn SUMO's exceptions, which differ by engine, into ours."""
        try:
            yield
        except Exception as error:
            lost = isinstance(error, ConnectionError)
            if not lost and type(error).__name__ not in ("FatalTraCIError", "TraCIException"):
                raise
            raise self._explain(error) from None

    def _explain(self, error: Exception) -> Exception:
        status = None
        if self.process is not None:
            with suppress(subprocess.TimeoutExpired):
                status = self.process.wait(timeout=3)
        output = self.output()
        install.check_libraries(output)
        if status is not None and status < 0:
            return RunError(f"SUMO was killed by signal {-status}.")
        if "Error: " in output:
            return InputError(f"SUMO refuses the input: {install.reason(output)}")
        if self.gui and type(error).__name__ != "TraCIException":
            return WindowClosed()
        if self.process is None and type(error).__name__ == "FatalTraCIError":
            return InputError(f"SUMO refuses the input: {' '.join(str(error).split())}")
        return RunError(f"SUMO failed: {install.reason(output) or error}")


def libsumo_is_busy() -> bool:
    """A second `libsumo.start` would silently replace the simulation that is running."""
    loaded = "libsumo" in sys.modules and sys.modules["libsumo"].simulation.isLoaded()
    return bool(loaded) or _libsumo_lock.locked()


@contextmanager
def launch(engine: str, gui: bool, options: Sequence[str], folder: Path) -> Iterator[Sumo]:
    """Run SUMO with these options. Its messages go to a file in `folder`."""
    log = folder / "sumo.log"
    if engine == "libsumo":
        with log.open("ab") as file, _in_process(options, file) as sumo:
            yield sumo
    else:
        with _as_child(options, log, gui) as sumo:
            yield sumo


@contextmanager
def _in_process(options: Sequence[str], log: BinaryIO) -> Iterator[Sumo]:
    if libsumo_is_busy() or not _libsumo_lock.acquire(blocking=False):
        raise InputError('engine: libsumo already runs a simulation here. Use `engine="traci"`.')
    try:
        with install.own_home():
            libsumo = _import_libsumo()
            sumo = Sumo(libsumo, Path(log.name), open_log=log)
            try:
                with _output_into(log):
                    libsumo.start(["sumo", *options, "--remote-port", "0"])
            except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
                libsumo.close()
                cause = install.reason(sumo.output()) or str(error)
                raise InputError(f"SUMO refuses the input: {' '.join(cause.split())}") from None
        try:
            yield sumo
        finally:
            with _output_into(log):
                libsumo.close()
    finally:
        _libsumo_lock.release()


def _import_libsumo() -> Any:
    try:
        # It warns of any pyarrow but its own. We never have SUMO write Parquet, which uses that.
        with redirect_stdout(io.StringIO()):
            import traci  # noqa: F401, I001 (with LIBSUMO_AS_TRACI, it is left empty if it is second)
            import libsumo
    except ImportError as error:
        install.check_libraries(str(error))
        raise RunError(f'libsumo does not load ({error}). Use `engine="traci"`.') from None
    return libsumo


@contextmanager
def _output_into(log: BinaryIO) -> Iterator[None]:
    """libsumo writes straight to the process's own stdout and stderr."""
    sys.stdout.flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    try:
        for descriptor in saved:
            os.dup2(log.fileno(), descriptor)
        yield
    finally:
        for descriptor, original in saved.items():
            os.dup2(original, descriptor)
            os.close(original)


@contextmanager
def _as_child(options: Sequence[str], log: Path, gui: bool) -> Iterator[Sumo]:
    from sumolib.miscutils import getFreeSocketPort

    if gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError(
            "`gui=True` needs a display, and DISPLAY is not set. Set it, or do without."
        )
    port = getFreeSocketPort()
    command = [install.binary("sumo-gui" if gui else "sumo"), *options, "--remote-port", str(port)]
    with install.own_home(), log.open("wb") as file:
        # In its own group, so that Ctrl-C reaches us alone and we can end it in good order.
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            start_new_session=True,  # POSIX
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows
        )
    connection = None
    try:
        connection = _connect(process, port, log)
        sumo = Sumo(connection, log, process, gui)
        with sumo.watched():
            connection.getVersion()  # SUMO loads its files once it has a client
        yield sumo
    finally:
        _end(process, connection)


def _connect(process: subprocess.Popen[bytes], port: int, log: Path) -> Any:
    # With LIBSUMO_AS_TRACI set, the names in `traci` itself are libsumo's, and open no socket.
    with redirect_stdout(io.StringIO()):
        from traci import main as traci

    deadline = time.monotonic() + _START_TIMEOUT
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(traci.FatalTraCIError):
            return traci.connect(port, numRetries=0, host="127.0.0.1")
        time.sleep(0.02)
    output = log.read_text(encoding="utf-8", errors="replace")
    install.check_libraries(output)
    raise InputError(f"SUMO did not start: {install.reason(output) or 'it gave no reason.'}")


def _end(process: subprocess.Popen[bytes], connection: Any) -> None:
    try:
        if connection is not None:
            # After an interrupt, half an answer may still be on its way, or none ever come.
            with suppress(Exception):
                connection._socket.settimeout(10)
                connection.close(wait=False)
            with suppress(Exception):
                connection._socket.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(timeout=10)  # it is writing the user's outputs
    finally:
        process.kill()
        process.wait()
