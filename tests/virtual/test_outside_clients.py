"""Published clients, unchanged, against `rig virtual`: a check that our drivers cannot give."""

import subprocess
import sys
import time
import tomllib

import numpy as np
import pytest
from pymeasure.instruments.agilent import Agilent33500
from pymeasure.instruments.keysight import KeysightDSOX1102G
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

_PATIENCE_S = 60
_CHANNEL_SETTINGS = [
    *(("shape", s) for s in ("SQU", "TRI", "RAMP", "PULS", "PRBS", "NOIS", "ARB", "DC", "SIN")),
    ("frequency", 2040),
    ("phase", 30),
    ("amplitude_unit", "VRMS"),
    ("amplitude_unit", "VPP"),
    ("amplitude", 1.5),
    ("offset", 0.25),
    ("voltage_high", 2),
    ("voltage_low", -1),
    ("square_dutycycle", 30),
    ("ramp_symmetry", 40),
    ("pulse_period", 2e-3),
    ("pulse_width", 1e-4),
    ("pulse_dutycycle", 20),
    ("pulse_hold", "DCYC"),
    ("pulse_transition", 1e-7),
    ("burst_mode", "GAT"),
    ("burst_mode", "TRIG"),
    ("burst_ncycles", 5),
    ("burst_period", 0.5),
    ("burst_state", True),
    ("arb_srate", 1e5),
    ("arb_filter", "OFF"),
    ("arb_advance", "TRIG"),
    ("output_load", 600),
    ("output", True),
]


@pytest.fixture(scope="module")
def resources(tmp_path_factory):
    path = tmp_path_factory.mktemp("virtual") / "bench.toml"
    command = [sys.executable, "-m", "rig", "virtual", "--write-bench", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "ready" in process.stdout.readline()
            tables = tomllib.loads(path.read_text("utf-8"))["instruments"]
            yield {name: table["resource"] for name, table in tables.items()}
        finally:
            process.terminate()


def connect(client, resource):
    instrument = client(resource, visa_library="@py", read_termination="\n")
    instrument.adapter.connection.timeout = 1000 * _PATIENCE_S
    instrument.reset()
    instrument.clear()
    yield instrument
    errors = instrument.check_errors()
    instrument.adapter.close()
    assert errors == []


@pytest.fixture
def generator(resources):
    yield from connect(Agilent33500, resources["generator"])


@pytest.fixture
def scope(resources):
    yield from connect(KeysightDSOX1102G, resources["scope"])


def round_trip(target, settings):
    for name, value in settings:
        setattr(target, name, value)
        assert getattr(target, name) == pytest.approx(value), name


def eventually(condition):
    deadline_s = time.monotonic() + _PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


def test_common_commands(generator, scope):
    for instrument, model in ((generator, "33522B"), (scope, "DSO-X 3014T")):
        assert model in instrument.id
        assert (int(instrument.complete), int(instrument.status)) == (1, 0)
        assert instrument.options == "0"
        instrument.write("NONSENSE")
        assert [error[0] for error in instrument.check_errors()] == [-113]


@pytest.mark.parametrize("channel", [None, "ch_1", "ch_2"])
def test_generator_settings(generator, channel):
    target = getattr(generator, channel) if channel else generator
    round_trip(target, _CHANNEL_SETTINGS)
    target.output_load = 50
    assert (target.amplitude, target.offset) == pytest.approx((3, 0.5))
    target.pulse_period = 4e-3
    assert (target.frequency, target.pulse_dutycycle) == pytest.approx((250, 20))
    target.data_volatile_clear()
    target.data_arb("codes", range(-4000, 4000, 500))
    target.data_arb("levels", [0.0, 0.5, 1.0, 0.5, 0.0, -0.5, -1.0, -0.5], data_format="float")
    target.arb_file = "levels"
    assert "LEVELS" in target.arb_file


def test_generator_actions(generator):
    round_trip(
        generator, [("trigger_source", "BUS"), ("ext_trig_out", True), ("burst_state", True)]
    )
    generator.trigger()
    generator.wait_for_trigger()
    generator.phase_sync()
    generator.beep()
    generator.display = "Under test; keep off"
    generator.clear_display()


def test_scope_settings(scope):
    flags = [("bwlimit", True), ("coupling", "ac"), ("display", True), ("invert", True)]
    levels = [("probe_attenuation", 10), ("range", 16), ("scale", 1), ("offset", 0.5)]
    round_trip(scope.ch2, [*flags, *levels])
    scope.ch2.label = "relay"
    assert "RELAY" in scope.ch2.label
    seen = scope.ch2.current_configuration
    wanted = {"CHAN": 2, "RANG": 8, "OFFS": 0.5, "COUP": "AC", "INV": True, "PROB": 10}
    assert {key: seen[key] for key in wanted} == wanted
    round_trip(scope, [("timebase_mode", mode) for mode in ("window", "xy", "roll", "main")])
    round_trip(scope, [("acquisition_type", t) for t in ("average", "hresolution", "peak")])
    round_trip(scope, [("acquisition_mode", mode) for mode in ("segmented", "realtime")])
    round_trip(scope, [("timebase_range", 1), ("timebase_scale", 0.002), ("timebase_offset", 0.01)])
    assert scope.timebase == {"MODE": "MAIN", "REF": "CENT", "MAIN:RANG": 0.02, "POS": 0.01}


@pytest.mark.parametrize("number", [1, 2])
def test_the_scope_sees_the_generator_with_no_relay_switched(generator, scope, number):
    output = generator.channels[number]
    output.frequency, output.amplitude, output.offset, output.output = 1000, 1, 0.25, True
    assert generator.complete
    scope.ch(number).setup(display=True, vertical_range=8, invert=number == 2)
    scope.timebase_range = 0.01
    scope.digitize(f"channel{number}")
    volts, preamble = scope.download_data(f"channel{number}", points=1000)
    assert len(volts) == preamble["points"] == 1000
    # The generator expects 50 Ω and the scope is not that, so every level is doubled.
    assert volts.std() == pytest.approx(2 / np.sqrt(8), rel=0.04)
    assert volts.mean() == pytest.approx(-0.5 if number == 2 else 0.5, abs=0.07)
    cycles = np.abs(np.fft.rfft(volts - volts.mean())).argmax()
    assert cycles / (1000 * preamble["xincrement"]) == pytest.approx(1000)


def test_autoscale_and_run_control(generator, scope):
    generator.frequency, generator.amplitude, generator.output = 500, 1, True
    assert generator.complete
    scope.autoscale()
    assert 2 < scope.ch1.range < 4
    assert scope.timebase_range == pytest.approx(3 / 500, rel=0.01)
    scope.run()
    scope.stop()
    scope.single()
    eventually(lambda: int(scope.ask(":OPERegister:CONDition?")) == 0)
    volts, _ = scope.download_data("channel1", points=500)
    assert np.ptp(volts) == pytest.approx(2, rel=0.06)


def test_a_stock_modbus_client(resources):
    host, port = resources["ats-io"].removeprefix("socket://").split(":")
    with ModbusTcpClient(host, port=int(port), framer=FramerType.RTU, timeout=_PATIENCE_S) as board:
        assert not board.write_coil(1, True).isError()
        assert board.read_coils(0, count=8).bits == [False, True, *[False] * 6]
        eventually(lambda: board.read_discrete_inputs(0, count=8).bits[1])
        assert not board.write_coils(0, [False] * 8).isError()
        assert not any(board.read_coils(0, count=8).bits)
        assert board.read_coils(100, count=1).exception_code == 2
