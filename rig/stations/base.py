"""What all stations share."""

from typing import Protocol

import numpy as np

from rig.errors import InputError
from rig.results.catalogue import Catalogue
from rig.results.evidence import Evidence


class Log(Protocol):
    """What a station may add to the record of the test that is using it."""

    def note(self, text: str) -> None: ...

    def event(self, time_s: float, text: str) -> None:
        """Something that the rig did to the device, by the bench's clock."""

    def ask(self, question: str) -> str:
        """Have the operator do something. Raises NotRun if there is none."""

    def keep(self, evidence: Evidence) -> str: ...


class Station:
    """Built anew for each test. Whatever happens, the bench is put to rest afterwards."""

    def start(self) -> None:
        """Bring the device to the state in which a test finds it."""

    def finish(self) -> None:
        """Called after the test, even if it or `start` raised."""


def check_levels(catalogue: Catalogue, plan: str, max_level_v: float) -> None:
    """Refuse a stimulus in volts that is above the station's maximum."""
    tables = {f"plan.{plan}": catalogue.plans[plan]}
    for id_, requirement in catalogue.requirements.items():
        if catalogue.plan_of.get(id_) == plan:
            tables[f"{id_}.stimulus"] = requirement.stimulus
    for at, table in tables.items():
        for name, value in table.items():
            if name.endswith("_v") and np.max(value) > max_level_v:
                raise InputError(
                    f"{catalogue.source}: {at}.{name}: {np.max(value):g} V is above the station's "
                    f"max_level_v of {max_level_v:g} V. Stimulus levels are in volts."
                )
