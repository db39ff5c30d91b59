"""The picture of a diagnosis: survey, fit and baseline along the track."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rig.analysis.line.diagnosis import LEAST_CURRENT_A, Diagnosis
from rig.files.figure import save_figure


def save_plot(diagnosis: Diagnosis, path: Path) -> None:
    track, survey, baseline = diagnosis.track, diagnosis.survey, diagnosis.baseline
    figure = Figure(figsize=(10, 5), layout="constrained")
    axes = figure.add_subplot()
    if baseline:
        axes.plot(baseline.positions_m, baseline.icc_a, color="0.65", label="baseline")
    along_m = np.linspace(0, track.length_m, 1000)
    axes.plot(along_m, diagnosis.fitted_a(along_m), color="tab:blue", label="fit")
    axes.plot(survey.positions_m, survey.icc_a, "k.", markersize=4, label="survey")
    axes.axhline(LEAST_CURRENT_A, color="tab:orange", linestyle=":", label="least allowed")
    for fault in diagnosis.faults:
        axes.axvline(fault.position_m, color="tab:red", linestyle="--", linewidth=1)
        axes.text(
            fault.position_m,
            0.02,
            f"C{fault.capacitor}: {100 * fault.remaining:.0f} % left",
            transform=axes.get_xaxis_transform(),
            color="tab:red",
            rotation=90,
            ha="right",
            va="bottom",
        )
    numbers = axes.secondary_xaxis("top")
    numbers.set_xticks(track.capacitor_positions_m, [str(k + 1) for k in range(track.capacitors)])
    numbers.set_xlabel("capacitor")
    axes.set_title(f"{track.length_m:g} m at {track.carrier_hz:g} Hz: {diagnosis.verdict}")
    axes.set(xlabel="distance from the transmitter (m)", ylabel="short-circuit current (A)")
    axes.set(xlim=(0, track.length_m), ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    save_figure(figure, path)
