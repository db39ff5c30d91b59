import numpy as np
import pytest

from rig.virtual.instruments.keysight_infiniivision import InfiniiVisionEmulator
from rig.virtual.world import World


@pytest.fixture
def tone(scope, generator, world):
    """Puts a 2 Vpp sine on channel 1, through a probe that refuses to see the future."""

    def probe(times_s, response=None):
        assert times_s[-1] <= world.now()
        return generator.emulator.outputs[1].volts(times_s, response)

    def start(frequency_hz, offset_v=0.0):
        generator(f"OUTP:LOAD INF;:VOLT 2;VOLT:OFFS {offset_v};:FREQ {frequency_hz};:OUTP ON")
        scope.emulator.probes[1] = probe
        scope("CHAN1:RANG 4")

    return start


def volts_of(scope, code_type="u1"):
    *_, step_v, origin_v, origin = map(float, scope("WAV:PRE?").split(","))
    return (np.frombuffer(scope.raw(b"WAV:DATA?")[10:], code_type) - origin) * step_v + origin_v


def test_the_sample_rate_follows_the_memory_and_the_span(scope):
    assert float(scope("TIM:SCAL 1;:ACQ:SRAT?")) == 400e3
    assert float(scope("CHAN3:DISP 1;:ACQ:SRAT?")) == 400e3
    assert float(scope("CHAN2:DISP 1;:ACQ:SRAT?")) == 200e3
    assert float(scope("TIM:RANG 1 us;:ACQ:SRAT?")) == 2.5e9


def test_how_many_points_come(scope):
    assert scope("TIM:RANG 1;:STOP;:WAV:POIN?") == "+1000"
    assert scope("WAV:POIN MAX;POIN?") == "+62500"
    assert scope("WAV:POIN:MODE RAW;:WAV:POIN?") == "+4000000"


def test_thinning_aliases(scope, tone):
    tone(1010)
    scope("TIM:RANG 1;:DIG CHAN1")
    assert np.argmax(abs(np.fft.rfft(volts_of(scope)))) == 10


def test_every_format_gives_the_same_record(scope, tone):
    tone(5e3)
    scope("DIG")
    volts = volts_of(scope)
    assert np.ptp(volts) == pytest.approx(2, rel=0.05)
    for settings, code_type in [
        ("FORM WORD", ">u2"),
        ("UNS OFF;BYT LSBF", "<i2"),
        ("FORM BYTE", "i1"),
    ]:
        scope(f"WAV:{settings}")
        assert volts_of(scope, code_type) == pytest.approx(volts)
    text = scope("WAV:FORM ASC;DATA?")
    assert text.startswith("#8")
    assert [float(each) for each in text[10:].split(",")] == pytest.approx(volts, abs=1e-6)
    scope("WAV:FORM BYTE;POIN 100;:MEAS:VPP?")
    scope("WAV:POIN 1000")
    assert volts_of(scope, "i1") == pytest.approx(volts)


def test_the_probe_factor_only_scales_the_readings(scope, tone):
    tone(5e3)
    assert float(scope("CHAN1:PROB 10;SCAL?")) == 5
    assert float(scope("DIG;MEAS:VRMS? CHAN1")) == pytest.approx(7.07, rel=0.03)


def test_high_resolution_attenuates_near_the_sample_rate(scope, tone):
    tone(20_001)
    scope("ACQ:TYPE HRES;:TIM:RANG 100;:DIG")
    assert float(scope("MEAS:VRMS?")) == pytest.approx(0.5**0.5 * 2 / np.pi, rel=0.03)


def test_ac_coupling_takes_off_the_mean(scope, tone):
    tone(5e3, offset_v=8.0)
    scope("CHAN1:COUP AC;:DIG")
    assert (volts_of(scope).mean(), volts_of(scope).std()) == pytest.approx((0, 0.707), abs=0.03)
    scope.emulator.probes[1] = lambda times_s, response=None: np.full(len(times_s), 8.0)
    assert float(scope("DIG;MEAS:VAV?")) == pytest.approx(0, abs=0.03)


def test_clipping_has_its_own_codes_and_spoils_measurements(scope, tone):
    tone(5e3)
    assert float(scope("DIG;MEAS:FREQ? CHAN1")) == pytest.approx(5e3, rel=0.005)
    assert scope("CHAN1:RANG 1;:DIG;MEAS:VPP? CHAN1;VPP? CHAN2") == "+9.9E+37;+9.9E+37"
    codes = scope.raw(b"WAV:DATA?")[10:]
    assert (min(codes), max(codes)) == (1, 255)


def test_noise_has_no_frequency(scope):
    assert scope("DIG;MEAS:FREQ?") == "+9.9E+37"
    assert 0 < float(scope("MEAS:VPP?")) < 1


def test_triggers_are_lost_while_the_pre_trigger_memory_fills(scope, tone, world):
    tone(50)
    scope("TIM:SCAL 1;:SING")
    world.sleep(4.9)
    assert scope("TRIG:FORC;:AER?;TER?") == "+0;+0"
    world.sleep(0.2)
    assert scope("AER?;TER?;AER?;TER?;OPER:COND?") == "+1;+1;+0;+0;+8"
    assert scope("WAV:DATA?") == ""
    assert scope.errors() == [-230]
    world.sleep(5.0)
    assert scope("OPER:COND?") == "+0"


def test_the_left_reference_is_one_division_in(scope, tone, world):
    tone(1e3)
    scope("TIM:REF LEFT;:TRIG:SLOP NEG;LEV 0.5;:SING")
    world.sleep(0.01)
    volts = volts_of(scope)
    assert volts[98:103].mean() == pytest.approx(0.5, abs=0.04)
    assert volts[90] > volts[110]


def test_one_seed_repeats_exactly():
    def record(seed):
        return InfiniiVisionEmulator(World(seed)).respond(b"DIG;WAV:DATA?\n")

    assert record(1) == record(1) != record(2)
