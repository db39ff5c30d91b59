import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.virtual.instruments.keysight_33500 import Keysight33500Emulator
from rig.virtual.instruments.scpi_syntax import message_size
from rig.virtual.world import World


@pytest.mark.parametrize(
    "message",
    [
        "FREQ 2500",
        ":source1:frequency 2.5E3\r",
        "Sour:Freq 2.5 kHz",
        "FREQ .0025MHZ",
        "FM:STAT 0;:FREQ +2500.",
        "SOUR1:VOLT 500 mV;*WAI;FREQ 2500;",
    ],
)
def test_every_way_to_say_it(generator, message):
    generator(message)
    assert generator("FREQ?;:SOUR2:FREQ?") == "+2.500000000000000E+03;+1.000000000000000E+03"
    assert generator.errors() == []


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("FREQ,5", -102),
        ("FREQ 1.2.3", -104),
        ("FREQ #11x", -104),
        ("FREQ 1,2", -108),
        ("*RST 1", -108),
        ("FREQ", -109),
        ("FREQU 5", -113),
        ("FREQU?", -113),
        ("FM:STAT 0;FREQ 5", -113),
        ("SOUR3:FREQ 5", -114),
        ("FREQ 5 V", -131),
        ("DATA:ARB A,#0xx", -161),
        ("FUNC SINU", -224),
        ("OUTP MAYBE", -224),
    ],
)
def test_a_bad_message_gets_only_a_queued_error(generator, message, code):
    assert generator(message) == ""
    assert generator.errors() == [code]


def test_named_values(generator):
    assert float(generator("FREQ? MAX")) == 30e6
    assert float(generator("FREQ MINIMUM;FREQ?")) == 1e-6
    assert float(generator("FREQ DEF;FREQ?")) == 1e3


def test_only_a_command_error_ends_the_message(generator):
    assert generator("FUNC NOPE;*OPC?;NOPE;*OPC?") == "1"


def test_status_registers(generator):
    assert generator("*ESR?;*ESR?") == "+128;+0"
    generator("*ESE 32;*SRE 32;FREQ 1E9;*OPC;NOPE")
    assert generator("*RST;*STB?;*ESR?;*STB?") == "+100;+49;+4"
    assert generator("*CLS;*STB?;SYST:ERR:NEXT?") == '+0;+0,"No error"'


def test_the_queue_overflows(scope):
    for _ in range(40):
        scope("NOPE")
    assert scope.errors() == [-113] * 29 + [-350]


@pytest.mark.parametrize("message", [b"A #14\n;\n\n\n", b'A "#19;"\n', b"A #210" + b"\n" * 11])
def test_a_message_ends_only_outside_blocks_and_quotes(message):
    assert all(message_size(bytearray(message[:end])) is None for end in range(len(message)))
    assert message_size(bytearray(message + b"*IDN?\n")) == len(message)


WORDS = ["FREQ ", "VOLT ", "DATA:ARB ", "FUNC:ARB ", "OUTP:LOAD ", "UNIT DBM", "MAX", "1E999"]


@given(st.lists(st.sampled_from([*WORDS, *"A019#;:,?*'\"- \n\xff"]), max_size=12))
def test_no_text_breaks_the_parser(words):
    emulator = Keysight33500Emulator(World(seed=0))
    received = bytearray("".join(words).encode("latin-1") + b"\n")
    emulator.respond(bytes(received[: emulator.request_size(received) or 0]))
    assert emulator.respond(b"*OPC?\n") == b"1\n"
