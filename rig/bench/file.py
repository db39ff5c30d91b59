"""The bench file: which instruments there are, and how each station is wired to them."""

import inspect
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field, create_model, field_validator

from instruments.base import Instrument
from instruments.drivers import DRIVERS, DriverError
from rig.errors import InputError, suggest
from rig.files.text import read_text
from rig.files.toml import MAX_BYTES, Section, check_format, fold_keys, parse_toml, validate

FORMAT = 1


class _Common(Section):
    driver: str
    resource: str
    calibration_due: date | None = None
    timeout_s: float = Field(5.0, gt=0, le=600)

    @field_validator("resource")
    @classmethod
    def _filled_in(cls, resource: str) -> str:
        if not resource.strip():
            raise ValueError("is empty. Fill in the instrument's address.")
        return resource


class _DriverName(Section):
    model_config = ConfigDict(extra="allow")
    driver: str

    @field_validator("driver")
    @classmethod
    def _known(cls, name: str) -> str:
        if name.lower() not in DRIVERS:
            raise ValueError(f"unknown driver {name!r}. {suggest(name, DRIVERS)}")
        return name.lower()


class _Top(Section):
    format: int = FORMAT
    virtual: bool = False
    notes: tuple[str, ...] = ()
    instruments: dict[str, dict[str, Any]] = Field(min_length=1)
    stations: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @field_validator("instruments", "stations")
    @classmethod
    def _any_case(cls, tables: dict[str, Any]) -> dict[str, Any]:
        return fold_keys(tables)


@dataclass(frozen=True)
class InstrumentEntry:
    driver_name: str
    driver: type[Instrument]
    resource: str
    calibration_due: date | None
    timeout_s: float
    options: dict[str, Any]
    """The driver's own keyword arguments."""


@dataclass(frozen=True)
class BenchFile:
    source: str
    virtual: bool
    notes: tuple[str, ...]
    instruments: dict[str, InstrumentEntry]
    stations: dict[str, dict[str, Any]]
    """Each station's table, which that station checks against its own wiring model."""


def read_bench_file(path: Path) -> BenchFile:
    return parse_bench_file(read_text(path, MAX_BYTES), str(path))


def parse_bench_file(text: str, source: str) -> BenchFile:
    data = parse_toml(text, source)
    check_format(data, FORMAT, source)
    top = validate(_Top, data, source)
    instruments = {
        name: _instrument(table, source, f"instruments.{name}")
        for name, table in top.instruments.items()
    }
    return BenchFile(source, top.virtual, top.notes, instruments, top.stations)


def _instrument(table: dict[str, Any], source: str, at: str) -> InstrumentEntry:
    name = validate(_DriverName, table, source, at).driver if _names_driver(table) else ""
    try:
        model = _model_of(DRIVERS[name]) if name else _Common
    except DriverError as error:
        raise InputError(f"{source}: {at}: {error}") from None
    entry = validate(model, table, source, at)
    given = {key: value for key, value in entry if key not in _Common.model_fields}
    try:
        DRIVERS[name].check(entry.resource.strip(), **given)
    except ValueError as error:
        raise InputError(f"{source}: {at}: {error}") from None
    return InstrumentEntry(
        name,
        DRIVERS[name],
        entry.resource.strip(),
        entry.calibration_due,
        entry.timeout_s,
        given,
    )


@cache
def _model_of(driver: type[Instrument]) -> type[_Common]:
    """A driver's keyword arguments are its keys in the file, so a new driver needs no schema."""
    options: dict[str, Any] = {
        key: (
            Any if parameter.annotation is parameter.empty else parameter.annotation,
            ... if parameter.default is parameter.empty else parameter.default,
        )
        for key, parameter in inspect.signature(driver, eval_str=True).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    return create_model("Entry", __base__=_Common, **options)


def _names_driver(table: dict[str, Any]) -> bool:
    return "driver" in map(str.lower, table)
