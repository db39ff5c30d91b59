"""The open instruments of one bench, and the way back to a safe state."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TypeVar

from instruments.base import Connection, Instrument
from instruments.clock import Bracket, Clock
from instruments.errors import InstrumentError
from instruments.generator import Generator
from instruments.io_board import IoBoard
from rig.bench.file import BenchFile
from rig.bench.wiring import Pin, Wiring

R = TypeVar("R", bound=Instrument)


class Bench:
    def __init__(self, file: BenchFile, clock: Clock) -> None:
        self.file = file
        self.clock = clock
        self._built_s = clock.now()
        self.instruments: dict[str, Instrument] = {}
        self._selected: Wiring | None = None
        self._energised: set[Pin] = set()

    @property
    def virtual(self) -> bool:
        """True if the file or any instrument says so: deleting a line cannot hide it."""
        serials = [instrument.identity.serial for instrument in self.instruments.values()]
        return self.file.virtual or any(serial.startswith("VIRTUAL") for serial in serials)

    def open(
        self,
        log: Callable[[str], None] = lambda line: None,
        retried: Callable[[str], None] = lambda what: None,
    ) -> None:
        """Open every instrument and make it safe, since the last run may have been killed.

        One that fails does not keep the others from being made safe.
        """
        failures = []
        for name, entry in self.file.instruments.items():
            logged = partial(self._log, log, name)
            connection = Connection(
                name, entry.resource, self.clock, entry.timeout_s, logged, retried
            )
            build: Callable[..., Instrument] = entry.driver
            try:
                self.instruments[name] = build(connection, **entry.options)
                self.instruments[name].make_safe()
            except InstrumentError as error:
                failures.append(str(error))
        if failures:
            raise InstrumentError("\n".join(failures))

    def instrument(self, name: str, role: Callable[..., R]) -> R:
        """The instrument that a checked wiring table names."""
        return self.instruments[name]  # type: ignore[return-value]

    def select(self, wiring: Wiring) -> None:
        """Connect a station. It stays connected between tests, so its device is not restarted."""
        if self._selected is wiring:
            return
        self._selected = None
        self.switch(dict.fromkeys(self._energised, False))
        self.switch(dict.fromkeys(wiring.select, True))
        self.clock.sleep(wiring.boot_s)
        self._selected = wiring

    def switch(self, states: Mapping[Pin, bool]) -> Bracket:
        """Drive relays, in one command for each board."""
        # Noted first: a command that fails half-way must still be undone.
        self._energised |= {pin for pin, on in states.items() if on}
        brackets = [
            self._board(board).switch(
                {p.number: on for p, on in states.items() if p.board == board}
            )
            for board in sorted({pin.board for pin in states})
        ] or [Bracket(self.clock.now(), self.clock.now())]
        self._energised -= {pin for pin, on in states.items() if not on}
        return Bracket(brackets[0].earliest_s, brackets[-1].latest_s)

    def read(self, pins: Iterable[Pin]) -> dict[Pin, bool]:
        pins = list(pins)
        boards = {name: self._board(name).read_inputs() for name in sorted({p.board for p in pins})}
        return {pin: boards[pin.board][pin.number] for pin in pins}

    def rest(self) -> list[str]:
        """Between tests: outputs off and faults undone. Returns what failed."""
        keep = set(self._selected.select if self._selected else ())
        failures = self._make_safe(boards_too=False)
        try:
            self.switch(dict.fromkeys(self._energised - keep, False))
        except InstrumentError as error:
            failures.append(f"Relays may still be on: {error}")
        return failures

    def close(self) -> list[str]:
        """Everything off and released. Returns what failed."""
        failures = self._make_safe(boards_too=True)
        for instrument in reversed(self.instruments.values()):
            instrument.close()
        return failures

    def _make_safe(self, boards_too: bool) -> list[str]:
        failures = []
        # Signals go off before the relays that route them move.
        for name, instrument in sorted(
            self.instruments.items(), key=lambda item: not isinstance(item[1], Generator)
        ):
            if isinstance(instrument, IoBoard) and not boards_too:
                continue
            try:
                instrument.make_safe()
            except Exception as error:
                failures.append(f"{name} could not be made safe; check it by hand. {error}")
        return failures

    def _log(self, log: Callable[[str], None], name: str, line: str) -> None:
        log(f"{self.clock.now() - self._built_s:.4f} {name} {line}")

    def _board(self, name: str) -> IoBoard:
        return self.instrument(name, IoBoard)
