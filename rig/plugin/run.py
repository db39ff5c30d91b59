"""One run of the rig, as pytest hooks: from the collected tests to the run's folder."""

from collections.abc import Generator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import pytest
from rich.console import Console

from instruments.errors import InstrumentError, LinkError
from rig.errors import InputError, RigError
from rig.options import Options
from rig.plugin import CAMPAIGN, fixtures
from rig.plugin.entry import is_plan
from rig.plugin.interrupts import Interrupts
from rig.plugin.plans import read_catalogue
from rig.plugin.selection import case_id, requirement_ids, select, stations
from rig.plugin.site import Site
from rig.plugin.trial import Trial
from rig.results.console import show_progress, show_summary
from rig.results.folder import Recorder, claim_folder
from rig.results.record import EXIT_STATUS, CaseResult, Record, RequirementEntry


class Run:
    """Raises InputError for wrong options or files. No instrument is touched until a test starts.

    With a `console` this is `rig run`: it shows progress there, and takes every test for a plan's.
    """

    def __init__(
        self, options: Options, named: Sequence[Path], console: Console | None = None
    ) -> None:
        self.options = options
        self.catalogue = read_catalogue(options.limits)
        self._only = [self.catalogue.known_id(id_, "--only") for id_ in options.only]
        self.site = Site(options, self.catalogue)
        self.record: Record | None = None
        self.refusal = ""
        self._named = named
        self._console = console
        self._collected: dict[str, Path] = {}
        self._chosen: set[Path] = set()
        self._planned: dict[pytest.Item, CaseResult] = {}
        self._recorder: Recorder | None = None
        self._interrupts = Interrupts()
        self._current: tuple[pytest.Item, Trial] | None = None
        self._opened = False
        self._stop = ""
        self._others_failed = False
        self._done = 0

    def trial_of(self, item: pytest.Item) -> Trial:
        if self._current is None or self._current[0] is not item:
            raise RigError("Only a test in a plan can use the rig. Mark it with @requirement.")
        return self._current[1]

    def stop(self, reason: str) -> None:
        """Run no more tests after this one."""
        self._stop = self._stop or reason

    def pytest_configure(self, config: pytest.Config) -> None:
        config.pluginmanager.register(fixtures, "railrig-fixtures")

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        """An argument named after a stimulus value gets it: a list gives one test for each."""
        ids = [i for i in requirement_ids(metafunc.definition) if i in self.catalogue.requirements]
        marks = metafunc.definition.iter_markers("parametrize")
        names = [mark.args[0] if mark.args else mark.kwargs["argnames"] for mark in marks]
        own = {n.strip() for x in names for n in (x.split(",") if isinstance(x, str) else x)}
        for name, value in self.catalogue.stimulus(ids).items():
            if name in metafunc.fixturenames and name not in own:
                metafunc.parametrize(name, value if isinstance(value, list) else [value])

    @pytest.hookimpl(wrapper=True)
    def pytest_pycollect_makeitem(self) -> Generator[None, Any, Any]:
        # This is the one hook that sees every test, before -k, --lf or a node id drops any.
        made = yield
        self._note_collected(made if isinstance(made, list) else [made])
        return made

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed or (report.skipped and self._console):
            lines = [
                line[1:].strip() for line in report.longreprtext.split("\n") if line[:1] == "E"
            ]
            problem = " ".join(lines[-4:]) or report.longreprtext
            self.refusal = self.refusal or f"{report.nodeid} cannot be loaded: {problem}"

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(
        self, config: pytest.Config, items: list[pytest.Item]
    ) -> None:
        ours = [item for item in items if self._is_ours(item)]
        try:
            if self.refusal or (self._console and not ours):
                raise InputError(self.refusal or "No test was found. Name each test_something.")
            if hasattr(config, "workerinput"):
                raise InputError("One bench cannot run tests side by side. Leave out -n.")
            if config.option.setuponly:
                raise InputError("Setting a test up switches outputs on. Leave out --setup-only.")
            wanted, self._chosen = select(
                [item for item in ours if self._is_asked_for(item)],
                self.catalogue,
                self._only,
                self.site.wirings,
                self._named,
            )
            for name in {name for item in wanted for name in stations(item)} & {*self.site.wirings}:
                self.site.setup(name)
        except InputError as error:
            self._refuse(error)
        dropped = set(ours) - set(wanted)
        config.hook.pytest_deselected(items=[item for item in ours if item in dropped])
        items[:] = [item for item in items if item not in dropped]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        ours = [item for item in session.items if self._is_ours(item)]
        if ours and not session.config.option.collectonly:
            self._interrupts.catch()
            try:
                self._begin(ours)
            except InputError as error:
                self._refuse(error)
        try:
            return (yield)
        finally:
            self._interrupts.hold()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None, None, None]:
        if self._recorder and item in self._planned:
            planned, folder, clock = (
                self._planned[item],
                self._recorder.folder,
                self.site.bench.clock,
            )
            self._current = (item, Trial(planned, self.catalogue, folder, self._done + 1, clock))
            self._open_bench()
            if missing := [name for name in stations(item) if name not in self.site.wirings]:
                reason = (
                    f"{self.site.bench.file.source} has no [stations.{missing[0]}] table, so the "
                    "tests of that station did not run. Add its wiring."
                )
                self._recorder.add_error(reason)
                pytest.skip(reason)
        return (yield)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if self._current is None or self._current[0] is not item:
            self._others_failed |= report.failed
            return report
        trial = self._current[1]
        errors_before = len(trial.errors)
        if call.excinfo:
            trial.raised(call.excinfo.value, in_test_body=call.when == "call")
            if isinstance(call.excinfo.value, LinkError):
                self.stop("The run stopped because an instrument was lost.")
        if self.site.virtual and (failure := self.site.virtual.failure()):
            trial.errors.insert(0, failure)
        if call.when == "call":
            trial.body_ended()
        lines = [f"Rig error: {error}" for error in trial.errors[errors_before:]]
        if call.when == "teardown":
            self._end_trial()
            if self._stop:
                item.session.shouldstop = self._stop
        elif call.when == "call" or call.excinfo:
            lines = [*trial.failures, *(f"Rig error: {error}" for error in trial.errors)]
        if lines:
            report.outcome, report.longrepr = "failed", "\n".join(lines)
            vars(report).pop("wasxfail", None)
        return report

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> Generator[None, None, None]:
        # After an interrupt, pytest tears the last test's fixtures down inside this hook.
        try:
            yield
        except Exception as error:
            if self._current is None:
                raise
            self._current[1].raised(error, in_test_body=False)
        finally:
            self._finish()
        if self.record:
            status = EXIT_STATUS[self.record.verdict]
            session.exitstatus = status or int(self._others_failed)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self.record and self._recorder:
            console = self._console or Console()
            with console.capture() as captured:
                show_summary(console, self.record, self._recorder.folder)
            write = console.file.write if self._console else terminalreporter.write
            write(captured.get())

    def _is_ours(self, item: pytest.Item) -> bool:
        return self._console is not None or is_plan(item)

    def _is_asked_for(self, item: pytest.Item) -> bool:
        return self.options.full or item.get_closest_marker(CAMPAIGN) is None

    def _note_collected(self, nodes: Sequence[object]) -> None:
        items = [node for node in nodes if isinstance(node, pytest.Item) and self._is_ours(node)]
        self._collected |= {case_id(i): i.path.resolve() for i in items if self._is_asked_for(i)}

    def _refuse(self, error: InputError) -> Any:
        self.refusal = str(error)
        pytest.exit(self.refusal, returncode=2)

    def _begin(self, items: list[pytest.Item]) -> None:
        self._planned = {item: CaseResult(case_id(item), requirement_ids(item)) for item in items}
        tests = tuple(self._planned.values())
        shown = {id_ for test in tests for id_ in test.requirements}
        chosen = {id_ for id_, path in self._collected.items() if path in self._chosen}
        planned = Record(
            seed=self.options.seed,
            serial=self.options.serial,
            operator=self.options.operator,
            started=datetime.now().astimezone().isoformat(timespec="seconds"),
            bench=self.site.entry(),
            requirements=tuple(
                RequirementEntry(id_, entry.text, entry.basis)
                for id_, entry in self.catalogue.requirements.items()
                if id_ in shown
            ),
            limit_overrides=tuple(self.catalogue.overrides),
            left_out=tuple(sorted(chosen - {test.id for test in tests})),
            tests=tests,
        )
        self._recorder = Recorder(claim_folder(self.options.out), planned)

    def _open_bench(self) -> None:
        if not self._opened:
            self._opened = True
            try:
                self.site.bench.open()
            except InstrumentError:
                self.stop("The run stopped because the bench could not be opened.")
                raise

    def _end_trial(self) -> None:
        if self._current and self._recorder:
            result = self._current[1].result()
            self._recorder.add(result)
            self._current = None
            self._done += 1
            if self._console:
                show_progress(self._console, result, self._done, len(self._planned))

    def _finish(self) -> None:
        try:
            failures = self.site.close()
            if self._recorder is None:
                return
            by = self._interrupts.received
            if self._done < len(self._planned):
                reason = self._stop or f"The run was cut short{f' by {by}' if by else ''}."
                self._recorder.add_error(reason)
                if self._current:
                    self._current[1].errors.append(reason)
                    self._end_trial()
            for failure in failures:
                self._recorder.add_error(failure)
            self.record = self._recorder.finish(self.site.entry())
        finally:
            self._interrupts.release()
