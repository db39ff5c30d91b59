"""Loading a user's own receiver algorithm, and trying it before any output is on."""

import importlib
from collections.abc import Callable

import numpy as np

from rig.errors import InputError, suggest
from rig.virtual.devices.receiver_unit import Algorithm, relay_states

_RATES_HZ = (7e3, 1e6)


def load_model(name: str, carrier_hz: float) -> Callable[[float], Algorithm]:
    module_name, _, class_name = name.partition(":")

    def error(problem: str) -> InputError:
        return InputError(f"--set receiver.model={name}: {problem}")

    if not module_name or not class_name:
        raise error("write it as module:Class.")
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as cause:
        raise error(
            f"{module_name} cannot be imported ({type(cause).__name__}: {cause}). "
            "Put its folder on PYTHONPATH, and check that Python can import it."
        ) from None
    model: Callable[[float], Algorithm] | None = getattr(module, class_name, None)
    if model is None:
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise error(f"{module_name} has no {class_name}. {suggest(class_name, classes)}")
    try:
        trial = model(carrier_hz)
        rate_hz = float(trial.sample_rate_hz)
        relay_states(trial, np.zeros(256))
    except (Exception, SystemExit) as cause:
        raise error(
            f"{type(cause).__name__}: {cause}. A model is built as Class(carrier_hz), has "
            "sample_rate_hz, and its process(volts) returns a bool for each sample."
        ) from None
    if not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
        raise error(f"its sample_rate_hz is {rate_hz:g}. Use 7 kSa/s to 1 MSa/s.")
    return model
