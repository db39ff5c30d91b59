"""Which of the collected tests a run takes, and what it calls them."""

from collections.abc import Collection, Sequence
from pathlib import Path

import pytest

from rig.errors import InputError
from rig.plugin import MARKER
from rig.plugin.plans import PLANS, plan_name
from rig.results.catalogue import Catalogue


def requirement_ids(node: pytest.Item) -> tuple[str, ...]:
    ids = (str(id_).upper() for mark in node.iter_markers(MARKER) for id_ in mark.args)
    return tuple(dict.fromkeys(ids))


def case_id(item: pytest.Item) -> str:
    classes = [node.name for node in item.listchain() if isinstance(node, pytest.Class)]
    return "::".join([plan_name(item.path), *classes, item.name])


def stations(item: pytest.Item) -> list[str]:
    """The stations that the test needs."""
    return [
        name for name, plan in PLANS.items() if plan.fixture in getattr(item, "fixturenames", ())
    ]


def select(
    items: Sequence[pytest.Item],
    catalogue: Catalogue,
    only: Collection[str],
    wired: Collection[str],
    named: Collection[Path],
) -> tuple[list[pytest.Item], set[Path]]:
    """The tests to run, and the plans that count as chosen, whole or in part."""
    seen: dict[str, Path] = {}
    for item in items:
        for id_ in requirement_ids(item):
            catalogue.known_id(id_, f"{item.path.name}, {item.name}")
        if seen.setdefault(case_id(item), item.path) != item.path:
            raise InputError(
                f"{item.path} and {seen[case_id(item)]} both give a test the id {case_id(item)}. "
                "Rename one file."
            )
    wanted = list(items)
    if only:
        for id_ in only:
            if not any(id_ in requirement_ids(item) for item in items):
                raise InputError(
                    f"--only {id_}: no test of the chosen plans shows it. Name its plan."
                )
        wanted = [item for item in items if set(only) & set(requirement_ids(item))]
    else:
        # A shipped plan that nobody named is run only where the bench is wired for it.
        optional = {p.path for name, p in PLANS.items() if name not in wired} - set(named)
        wanted = [item for item in items if item.path.resolve() not in optional] or wanted
    return wanted, {item.path.resolve() for item in wanted} | set(named)
