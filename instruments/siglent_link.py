"""Siglent's messages: one to a line, as `KEY,value` pairs, with no error queue to trust."""

import re
from collections.abc import Sequence

from instruments.errors import CommandError
from instruments.settings import Setting
from instruments.visa import ScpiLink

_LONE_WORDS = ("ON", "OFF", "FM")
_NUMBER = re.compile(r"([+-]?[\d.]+(?:E[+-]?\d+)?)[A-Z/]*")


class SiglentLink(ScpiLink):
    """Nothing that `tell` sends is known to have arrived until a query has been answered."""

    def tell(self, header: str, *settings: Setting) -> None:
        pairs = ",".join(each.command.replace(" ", ",") for each in settings)
        message = f"{header} {pairs}".strip()
        with self._lock:
            self.open()
            with self._guard(message):
                self._send(message)

    def query(self, query: str) -> str:
        return self._retrying([query], lambda: self._query(query))

    def _query(self, query: str) -> str:
        with self._lock:
            self.open()
            with self._guard(query):
                self._send(query)
                return self._read_line()

    def wait(self) -> None:
        if (reply := self.query("*OPC?")) != "1":
            self.close()
            raise self._lost(f"answered '*OPC?' with {reply!r}")

    def upload(self, lead: str, data: bytes) -> None:
        """Send data with no block header, and wait until it is stored."""
        message = lead.encode("ascii") + data + b"\n"
        with self._lock:
            self.open()
            with self._guard(lead, len(data)) as port:
                self._connection.log(f"> {lead}[{len(data)} bytes]")
                port.send(message)
                self._send("*OPC?")
                if (reply := self._read_line()) != "1":
                    raise ValueError(reply)

    def read(self, header: str) -> dict[str, str]:
        """A header's values by key. A state with no key is STATE, and a modulation is TYPE."""
        reply = self.query(f"{header}?")
        echo, _, body = reply.upper().partition(" ")
        if echo != header:
            self.close()
            raise self._lost(f"answered '{header}?' with {reply!r}")
        # After CARR come the carrier's keys, which repeat those of the modulation.
        words = iter(body.partition(",CARR,")[0].split(","))
        held = {}
        for word in words:
            if word in _LONE_WORDS:
                held["TYPE" if word == "FM" else "STATE"] = word
            else:
                held[word] = next(words, "")
        return held

    def confirm(self, header: str, *settings: Setting) -> dict[str, str]:
        """Raise unless these hold. Returns all that the header holds."""
        held = self.read(header)
        self._compare(header, settings, held)
        return held

    def _compare(self, header: str, settings: Sequence[Setting], held: dict[str, str]) -> None:
        for setting in settings:
            reply = held.get(setting.header, "")
            if isinstance(setting.value, str):
                holds = reply == setting.value.upper()
            else:
                number = _NUMBER.fullmatch(reply)
                holds = (
                    number is not None
                    and abs(self.number(number[1]) - setting.value) <= setting.tolerance
                )
            if not holds:
                raise CommandError(
                    f"{self.name}: should hold '{header} {setting.command}' but reads back "
                    f"{reply!r}. Check its limits, and that no one else is changing its settings."
                )
