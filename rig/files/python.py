"""A class of the user's own, named as module:Class."""

import importlib
from typing import Any

from rig.errors import InputError, suggest


def import_class(name: str, source: str) -> Any:
    module_name, _, class_name = name.partition(":")
    if not module_name or not class_name:
        raise InputError(f"{source}: write it as module:Class.")
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as cause:
        raise InputError(
            f"{source}: {module_name} cannot be imported ({type(cause).__name__}: {cause}). "
            "Put its folder on PYTHONPATH, and check that Python can import it."
        ) from None
    if not hasattr(module, class_name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise InputError(
            f"{source}: {module_name} has no {class_name}. {suggest(class_name, classes)}"
        )
    return getattr(module, class_name)
