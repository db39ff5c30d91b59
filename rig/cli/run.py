"""`rig run`: pytest, kept apart from the user's own pytest settings, with the rig's output."""

import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout

import pytest
from rich.console import Console

from rig.errors import InputError
from rig.options import Options
from rig.plugin import entry
from rig.plugin.plans import PLANS, plan_path
from rig.plugin.run import Run
from rig.results.console import say
from rig.results.record import EXIT_STATUS


class _Terminal(Console):
    def on_broken_pipe(self) -> None:
        """The reader has gone, as after `| head`. The run and its verdict go on without it."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


def run_plans(plans: Sequence[str], options: Options) -> int:
    named = list(dict.fromkeys(plan_path(name) for name in plans))
    console = _Terminal(file=sys.stdout, width=None if sys.stdout.isatty() else 120)
    run = Run(options, named, console)
    if run.site.bench.virtual:
        say(console, "Running on the virtual bench: no real device is being tested.", "bold")
    paths = named or [plan.path for plan in PLANS.values()]
    # Every plan's own conftest.py lies below this, and so is loaded.
    root = os.path.commonpath([path if path.is_dir() else path.parent for path in paths])
    arguments = [
        *map(str, paths),
        *("-c", os.devnull, "--rootdir", root, "--import-mode=prepend", "--capture=sys"),
        *("--disable-plugin-autoload", "-p", "no:cacheprovider", "-p", "no:faulthandler"),
        f"--confcutdir={root}",
    ]
    pytest_said = io.StringIO()
    with _without_pytest_variables(), redirect_stdout(pytest_said), redirect_stderr(pytest_said):
        status = pytest.main(arguments, plugins=[entry, _Register(run)])
    if run.record:
        return EXIT_STATUS[run.record.verdict]
    if run.refusal or status == pytest.ExitCode.USAGE_ERROR:
        raise InputError(run.refusal or pytest_said.getvalue().strip())
    said = "" if status == pytest.ExitCode.INTERRUPTED else pytest_said.getvalue()
    say(console, f"{said}The run ended before its first test, so there is no verdict.")
    return 3


class _Register:
    def __init__(self, run: Run) -> None:
        self._run = run

    def pytest_configure(self, config: pytest.Config) -> None:
        config.pluginmanager.register(self._run, entry.RUN)


@contextmanager
def _without_pytest_variables() -> Iterator[None]:
    """A -k or -x left in the environment must not thin out an acceptance test."""
    names = ("PYTEST_ADDOPTS", "PYTEST_PLUGINS")
    saved = {name: os.environ.pop(name) for name in names if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(saved)
