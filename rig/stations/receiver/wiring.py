"""The [stations.receiver] table of a bench file."""

from pydantic import Field, field_validator

from instruments.generator import SOURCE_OHM
from rig.bench.wiring import (
    ContactProbe,
    GeneratorChannel,
    GeneratorName,
    Probe,
    Relay,
    ScopeName,
    Wiring,
)
from rig.signals.track import CARRIERS_HZ


class SupplyProbe(Probe):
    nominal_v: float = Field(24.0, gt=0)


class ReceiverWiring(Wiring):
    carrier_hz: int
    generator: GeneratorName = "generator"
    scope: ScopeName = "scope"
    track_channel: GeneratorChannel = 1
    interference_channel: GeneratorChannel = 2
    combiner_loss_db: float = Field(ge=0, le=60)
    input_ohm: float = Field(gt=0)
    max_level_v: float = Field(2.5, gt=0)
    supply_relay: Relay
    input: Probe
    contact: ContactProbe
    supply: SupplyProbe

    @field_validator("carrier_hz")
    @classmethod
    def _a_track_carrier(cls, carrier_hz: int) -> int:
        if carrier_hz not in CARRIERS_HZ:
            raise ValueError(f"{carrier_hz} is no track carrier. Choose from {CARRIERS_HZ}.")
        return carrier_hz

    @property
    def gain(self) -> float:
        """Volts at the receiver for each open-circuit volt, through a matched combiner."""
        loading = self.input_ohm / (self.input_ohm + SOURCE_OHM)
        return float(10 ** (-self.combiner_loss_db / 20) * loading)
