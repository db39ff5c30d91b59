"""What users wrote against a release, or stored with it, goes on working.

Nothing in format-1/ or surface.txt is ever edited to make a test pass. A new format gets a folder
of its own, written by the release that brings it in.
"""

import json
import re
import shutil
from pathlib import Path

import pytest

from rig.bench.file import read_bench_file
from rig.plugin.plans import PLANS, read_catalogue
from rig.stations.wirings import read_wirings
from tests.released.surface import surface

HERE = Path(__file__).parent
each_format = pytest.mark.parametrize("stored", sorted(HERE.glob("format-*")), ids=lambda p: p.name)


def test_no_public_name_has_gone_and_none_asks_for_more():
    pinned = (HERE / "surface.txt").read_text().splitlines()
    before, now = {line.rstrip("!") for line in pinned}, set(surface())
    assert before - {line.rstrip("!") for line in now} == set()
    owners = {line: re.sub(r"\(.*| abstract .*| \S+$", "", line) for line in now - set(pinned)}
    assert [line for line, owner in owners.items() if line.endswith("!") and owner in before] == []


def holds(new, old):
    """Whether everything in `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@each_format
@pytest.mark.parametrize("without", ["run.json", "journal.jsonl"])
def test_a_stored_run_opens_whole(rig, tmp_path, stored, without):
    folder = shutil.copytree(stored / "run", tmp_path / "old", ignore=lambda *_: [without])
    assert rig("report", folder).status == 0
    old, new = (json.loads((each / "run.json").read_text()) for each in (stored / "run", folder))
    del old["format"]
    assert holds(new, old)
    page = (folder / "report.html").read_text()
    assert page.count("data:image/png") >= 3
    assert "missing or damaged" not in page
    assert "Changed verdicts: none" in rig("compare", folder, stored / "run").said


@each_format
def test_stored_bench_and_limits_files_are_read(stored):
    wirings = read_wirings(read_bench_file(stored / "bench.toml"))
    catalogue = read_catalogue(stored / "limits.toml")
    assert len(wirings) == 6
    for name, wiring in wirings.items():
        assert PLANS[name].prepare(wiring, catalogue)
    recorded = json.loads((stored / "run/run.json").read_text())["limit_overrides"]
    assert catalogue.overrides == recorded
