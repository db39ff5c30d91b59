import json

import numpy as np
import pytest

from benchmarks.line_survey import is_exact, ladder_a, make_case
from rig.analysis.line import Survey, Track, diagnose
from rig.analysis.line.model import Circuits, current_a_per_v, line_constants
from rig.errors import InputError

TRACK = Track(2040, 1200, 20, 25)
OPTIONS = ("--carrier=2040", "--length=1200", "--capacitors=20", "--capacitance-uf=25")


def surveyed(faults=(), step_m=10, volts=5, source_ohm=1 + 0.5j):
    positions_m = np.arange(0.0, 1201, step_m)
    remaining = np.array([dict(faults).get(number, 1) for number in range(1, 21)])
    icc_a = volts * ladder_a(TRACK, positions_m, remaining, 5, source_ohm, 2 + 1j)
    return Survey(positions_m, icc_a * np.random.default_rng(1).normal(1, 0.01, len(icc_a)))


def as_csv(survey):
    rows = (f"{x:g},{i:.3f}\n" for x, i in zip(survey.positions_m, survey.icc_a, strict=True))
    return "position_m,icc_a\n" + "".join(rows)


@pytest.fixture
def analyze(rig, write):
    def analyze(text, *options, encoding="utf-8"):
        return rig("analyze", "line", write("survey.csv", text, encoding), *OPTIONS, *options)

    return analyze


def test_characteristic_impedance_is_the_published_one():
    impedance_ohm, _ = line_constants(21.147 * np.exp(1j * np.radians(85.77)), 1.5)
    assert abs(impedance_ohm) == pytest.approx(5.6, abs=0.05)
    assert np.angle(impedance_ohm, deg=True) == pytest.approx(42.9, abs=0.05)


def test_two_ports_agree_with_nodal_analysis():
    positions_m, remaining = np.arange(0.0, 1201, 15), np.linspace(0, 1, 20)
    values = (1 + 2j, 3 - 1j, TRACK.rail_ohm_per_km, 2.0, remaining)
    (modelled,) = current_a_per_v(TRACK, Circuits(*(np.array([v]) for v in values)), positions_m)
    assert modelled == pytest.approx(ladder_a(TRACK, positions_m, remaining, 2, *values[:2]), 1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_seeded_surveys(seed):
    track, survey, baseline, faults = make_case(seed)
    assert is_exact(diagnose(track, survey), faults)
    assert is_exact(diagnose(track, survey, baseline), faults)


def test_command_names_the_fault_and_plots(analyze, write, tmp_path):
    baseline = write("baseline.csv", as_csv(surveyed()))
    outcome = analyze(as_csv(surveyed({7: 0})), "--baseline", baseline, "--json", "--plot=p.png")
    (fault,) = json.loads(outcome.said, parse_constant=pytest.fail)["faults"]
    assert (outcome.status, fault["capacitor"], fault["position_m"]) == (1, 7, 390)
    assert fault["remaining"] < 0.05
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_korean_unsorted_survey_in_milliamperes(analyze):
    header, *rows = as_csv(surveyed({7: 0.5})).splitlines()
    saved = [row.replace(",", ";").replace(".", "") for row in reversed(rows)]
    korean = analyze("\n".join(["측정 결과", "위치(m);단락전류(mA)", *saved]), encoding="cp949")
    assert korean.said == analyze("\n".join([header, *rows])).said
    assert "Capacitor 7 at 390 m is weak" in korean.said


@pytest.mark.parametrize(
    ("how", "status", "words"),
    [
        ({}, 0, "HEALTHY"),
        ({"volts": 1}, 1, "under 500 mA"),
        ({"volts": 0}, 1, "under 500 mA"),
        ({"step_m": 100}, 3, "too sparse"),
        ({"step_m": 2000}, 3, "too sparse"),
        ({"faults": dict.fromkeys(range(1, 21), 0.6)}, 3, "No set of capacitor faults"),
    ],
)
def test_verdicts(analyze, how, status, words):
    outcome = analyze(as_csv(surveyed(**how)))
    assert outcome.status == status, outcome.said
    assert words in outcome.said


@pytest.mark.parametrize("where", [slice(60, None), slice(60, 61)])
def test_a_step_or_a_wild_reading_is_not_healthy(where):
    survey = surveyed()
    survey.icc_a[where] *= 0.7
    assert diagnose(TRACK, survey).verdict != "healthy"


def test_a_gap_says_which_capacitors_it_cannot_tell_apart():
    survey = surveyed({10: 0.5})
    kept = abs(survey.positions_m - 600) > 290
    diagnosis = diagnose(TRACK, Survey(survey.positions_m[kept], survey.icc_a[kept]))
    assert diagnosis.doubts
    (fault,) = diagnosis.faults
    assert fault.could_be
    assert 10 in (fault.capacitor, *fault.could_be)


def test_a_fault_that_the_baseline_shares_is_still_a_fault():
    diagnosis = diagnose(TRACK, surveyed({7: 0}), surveyed({7: 0}))
    assert is_exact(diagnosis, {7: 0})
    assert "in the baseline" in diagnosis.notes[0]


def test_a_new_transmitter_is_not_a_fault():
    assert diagnose(TRACK, surveyed(source_ohm=0.5 + 1j), surveyed()).verdict == "healthy"


@pytest.mark.parametrize(
    ("text", "option", "words"),
    [
        ("position_m,icc_a\n1300,1", "--json", "line 2: position 1300 m is off the track"),
        ("position_m,icc_a\n0,900", "--json", "'icc_ma'"),
        ("position_m,icc_a\n0,1\n0,2", "--json", "line 3: 2 A at 0 m contradicts"),
        ("position (ft),icc_a\n0,1", "--json", "m or km"),
        ("position_m,icc_a\n0,1", "--carrier=1700", "2040, 2400"),
        ("position_m,icc_a\n0,1", "--length=nan", "length cannot be nan"),
        ("position_m,icc_a\n0,1", "--plot=p.doc", ".png"),
    ],
)
def test_bad_input(analyze, text, option, words):
    analyze(text, option).assert_refused(words)


def test_arrays_are_checked_like_files():
    with pytest.raises(InputError, match="Reading 2"):
        diagnose(TRACK, Survey([0, 10], [1, np.nan]))
