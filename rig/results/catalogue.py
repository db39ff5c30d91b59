"""Requirements with their limits and stimulus values: the shipped files, and a user's on top."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from rig.errors import InputError, RigError, Side, suggest
from rig.files.toml import Section, check_format, fold_keys, read_toml, validate

FORMAT = 1
_SI_FACTORS = {
    "mV": 1e-3,
    "ms": 1e-3,
    "µs": 1e-6,
    "us": 1e-6,
    "kHz": 1e3,
    "mA": 1e-3,
    "µF": 1e-6,
    "µH": 1e-6,
    "mΩ": 1e-3,
    "%": 1e-2,
}


class Limit(Section):
    """The bounds of one measurement, in `unit`, and what it means to break each."""

    unit: str = ""
    low: float | None = None
    high: float | None = None
    within_percent: float | None = Field(None, gt=0)
    """Of the nominal value that comes with the reading, as for a type of unit."""
    below: Side | None = None
    above: Side | None = None

    @model_validator(mode="after")
    def _can_pass_and_fail(self) -> Self:
        if self.low is None and self.high is None and self.within_percent is None:
            raise ValueError("has neither low nor high, so it could never fail. Give one.")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}). Correct one.")
        return self

    @property
    def si_factor(self) -> float:
        """One `unit` in SI. Plans measure in SI; any other unit is taken as it comes."""
        return _SI_FACTORS.get(self.unit, 1.0)

    def around(self, nominal: float) -> "Limit":
        """With `within_percent` turned into bounds, where `low` or `high` gives none."""
        middle, share = nominal / self.si_factor, (self.within_percent or 0.0) / 100
        low, high = (float(f"{middle + sign * abs(middle) * share:.12g}") for sign in (-1, 1))
        bounds = {"low": low, "high": high} | self.model_dump(
            include={"low", "high"}, exclude_none=True
        )
        return self.model_copy(update=bounds)

    def si(self) -> tuple[float, float]:
        """Both bounds in SI, with an open one infinite."""
        return (
            -math.inf if self.low is None else self.low * self.si_factor,
            math.inf if self.high is None else self.high * self.si_factor,
        )


class Requirement(Section):
    text: str = Field(min_length=1)
    basis: str = "A"
    limits: dict[str, Limit] = Field(default_factory=dict)
    stimulus: dict[str, Any] = Field(default_factory=dict)


class Values:
    """Stimulus values from the limits file, as attributes."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._values:
            raise RigError(f"The limits file has no value {name!r}. {suggest(name, self._values)}")
        return self._values[name]


@dataclass
class Catalogue:
    data: Path
    """The folder of the shipped files."""
    source: str = "the shipped limits"
    full: bool = False
    """Whether the long campaigns will run too."""
    requirements: dict[str, Requirement] = field(default_factory=dict)
    plans: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Stimulus values that a whole plan shares."""
    plan_of: dict[str, str] = field(default_factory=dict)
    """The shipped plan that each shipped requirement belongs to."""
    overrides: list[str] = field(default_factory=list)
    """Each value in which the user's file differs from the shipped one."""

    def stimulus(self, ids: Iterable[str]) -> dict[str, Any]:
        """The values of these requirements, over those of their plans."""
        values: dict[str, Any] = {}
        for id_ in ids:
            values |= self.plans.get(self.plan_of.get(id_, ""), {})
            values |= self.requirements[id_].stimulus
        return values

    def limit(self, id_: str, name: str) -> Limit:
        return self.requirements[id_].limits[name]

    def known_id(self, id_: str, source: str) -> str:
        if id_.upper() not in self.requirements:
            raise InputError(
                f"{source}: unknown requirement {id_!r}. {suggest(id_, self.requirements)} "
                "A requirement of your own goes in a file given with --limits."
            )
        return id_.upper()


def load_catalogue(folder: Path, plans: Iterable[str], user: Path | None = None) -> Catalogue:
    """Read each plan's shipped file, then lay the user's file over them."""
    catalogue = Catalogue(folder)
    for plan in plans:
        path = folder / f"{plan}.toml"
        data = read_toml(path)
        del data["format"]
        catalogue.plans |= data.pop("plan", {})
        for id_, table in data.items():
            catalogue.requirements[id_] = validate(Requirement, table, str(path), id_)
            catalogue.plan_of[id_] = plan
    if user is not None:
        catalogue.source = str(user)
        _Overlay(catalogue, str(user)).apply(read_toml(user))
    return catalogue


@dataclass
class _Overlay:
    """A user's limits file. It names only what it changes or adds."""

    catalogue: Catalogue
    source: str

    def apply(self, data: dict[str, Any]) -> None:
        data = self._table(data, "the top level")
        check_format(data, FORMAT, self.source)
        data.pop("format", None)
        for plan, values in self._table(data.pop("plan", {}), "plan").items():
            if plan not in self.catalogue.plans:
                raise self._error(
                    "plan", f"unknown {plan!r}. {suggest(plan, self.catalogue.plans)}"
                )
            old = self.catalogue.plans[plan]
            self.catalogue.plans[plan] = self._values(old, values, f"plan.{plan}")
        for id_, table in data.items():
            self._requirement(id_.upper(), table)

    def _requirement(self, id_: str, table: Any) -> None:
        known = self.catalogue.requirements
        old = known.get(id_)
        if old is None and not (isinstance(table, dict) and "text" in self._table(table, id_)):
            raise self._error(
                id_,
                f"unknown requirement or key. {suggest(id_, [*known, 'plan', 'format'])} "
                'A requirement of your own needs text = "…".',
            )
        if not re.fullmatch(r"[\w.-]+", id_):
            raise self._error(id_, "write an id with letters, digits, '.', '_' and '-' only.")
        table = self._table(table, id_)
        limits = self._table(table.get("limits", {}), f"{id_}.limits")
        stimulus = self._table(table.get("stimulus", {}), f"{id_}.stimulus")
        if old is None:
            table |= {"limits": limits, "stimulus": self._values(stimulus, stimulus, id_)}
        else:
            table = {
                **old.model_dump(),
                **table,
                "limits": self._limits(old.limits, limits, f"{id_}.limits"),
                "stimulus": self._values(old.stimulus, stimulus, f"{id_}.stimulus"),
            }
        known[id_] = validate(Requirement, table, self.source, id_)

    def _limits(self, old: dict[str, Limit], new: dict[str, Any], at: str) -> dict[str, Limit]:
        limits = dict(old)
        for name, table in new.items():
            if name not in old:
                raise self._error(at, f"unknown measurement {name!r}. {suggest(name, old)}")
            place, before = f"{at}.{name}", old[name].model_dump()
            limits[name] = validate(Limit, before | self._table(table, place), self.source, place)
            if limits[name].unit != old[name].unit:
                raise self._error(place, f"give this limit in {old[name].unit or 'counts'}.")
            for key, value in limits[name].model_dump().items():
                self._note_change(f"{place}.{key}", before[key], value)
        return limits

    def _values(self, old: dict[str, Any], new: Any, at: str) -> dict[str, Any]:
        values = dict(old)
        for name, value in self._table(new, at).items():
            if name not in old:
                raise self._error(at, f"unknown key {name!r}. {suggest(name, old)}")
            values[name] = self._like(old[name], value, f"{at}.{name}")
            self._note_change(f"{at}.{name}", old[name], values[name])
        return values

    def _like(self, default: Any, value: Any, at: str) -> Any:
        """`value`, if it is the same kind of thing as `default`."""
        if isinstance(default, dict) and isinstance(value, dict):
            # Named entries, such as trains, are added to. Their station checks them.
            return default | value
        if isinstance(default, list):
            items = value if isinstance(value, list) else [value]
            if not items:
                raise self._error(at, "is empty, so nothing would be tested. Give a value.")
            numeric = all(type(item) in (int, float) for item in default)
            return [self._like(min(default) if numeric else default[0], x, at) for x in items]
        if type(default) not in (int, float):
            if type(value) is not type(default):
                raise self._error(at, f"should be like {default!r}, not {value!r:.60}.")
            return value
        if type(value) not in (int, float) or not abs(value) < 1e12:
            raise self._error(at, f"should be a number such as {default!r}, not {value!r:.60}.")
        if value <= 0 < default or value < 0 == default:
            raise self._error(at, f"should be {'above 0' if default else '0 or more'}.")
        return value

    def _table(self, value: Any, at: str) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise self._error(at, f"should be a table of keys, not {value!r:.60}.")
        try:
            return fold_keys(value)
        except ValueError as error:
            raise self._error(at, str(error)) from None

    def _note_change(self, at: str, default: Any, value: Any) -> None:
        if isinstance(default, dict):
            changed = {key: entry for key, entry in value.items() if default.get(key) != entry}
            self.catalogue.overrides += [
                f"{at}.{key} = {entry!r}" for key, entry in changed.items()
            ]
        elif value != default:
            self.catalogue.overrides.append(f"{at} = {value!r} (default {default!r})")

    def _error(self, at: str, problem: str) -> InputError:
        return InputError(f"{self.source}: {at}: {problem}")
