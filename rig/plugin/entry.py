"""The pytest entry point. It adds the options, and sleeps until it meets a plan."""

from pathlib import Path
from typing import Any

import pytest

from rig.errors import InputError
from rig.options import OPTIONS, Options
from rig.plugin import CAMPAIGN, MARKER

RUN = "railrig-run"
_REFUSAL = pytest.StashKey[str]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("railrig")
    for option in OPTIONS:
        how: dict[str, Any] = {"action": "store_true"}
        if option.metavar:
            action = "append" if option.repeatable else "store"
            how = {"action": action, "metavar": option.metavar}
        group.addoption(f"--rig-{option.name}", help=option.help, **how)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{MARKER}(id, ...): set by railrig's @requirement")
    config.addinivalue_line("markers", f"{CAMPAIGN}: set by railrig's @campaign")


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makeitem(collector: pytest.Module | pytest.Class) -> list[Any] | None:
    config = collector.config
    if _REFUSAL in config.stash:
        return []
    if config.pluginmanager.has_plugin(RUN) or not is_plan(collector):
        return None
    from rig.plugin.run import Run

    try:
        options = Options.parse({o.name: config.getoption(f"--rig-{o.name}") for o in OPTIONS})
        paths = [Path(config.invocation_params.dir, arg.partition("::")[0]) for arg in config.args]
        run = Run(options, named=[path.resolve() for path in paths])
    except InputError as error:
        # Raised here, it would be shown as a traceback.
        config.stash[_REFUSAL] = str(error)
        return []
    config.pluginmanager.register(run, RUN)
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config: pytest.Config) -> None:
    if _REFUSAL in config.stash:
        pytest.exit(config.stash[_REFUSAL], returncode=2)


_PLANS = pytest.StashKey[bool]()


def is_plan(node: pytest.Item | pytest.Collector) -> bool:
    """Whether the node's module has a test that is marked with a requirement."""
    module = node.getparent(pytest.Module)
    if module is None:
        return False
    if _PLANS not in module.stash:
        module.stash[_PLANS] = _marked(module.obj, depth=2)
    return module.stash[_PLANS]


def _marked(thing: object, depth: int) -> bool:
    # Looked up without getattr, which on somebody else's proxy object could do anything.
    names = vars(thing)
    marks = names.get("pytestmark", [])
    marks = marks if isinstance(marks, list | tuple) else [marks]
    if any(getattr(mark, "name", None) == MARKER for mark in marks):
        return True
    members = [m for m in names.values() if type(m) is type(_marked) or type(m) is type]
    return depth > 0 and any(_marked(member, depth - 1) for member in members)
