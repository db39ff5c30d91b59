"""A diagnosis in words and as JSON."""

from dataclasses import asdict
from typing import Any

from rig.analysis.line.diagnosis import LEAST_CURRENT_A, Diagnosis, Fault


def as_json(diagnosis: Diagnosis) -> dict[str, Any]:
    return {
        "verdict": diagnosis.verdict,
        "faults": [{**asdict(fault), "kind": fault.kind} for fault in diagnosis.faults],
        "low_current_at_m": diagnosis.low_current_at_m,
        "least_current_a": round(float(diagnosis.survey.icc_a.min()), 6),
        "readings": len(diagnosis.survey.icc_a),
        "ballast_ohm_km": round(diagnosis.ballast_ohm_km, 1),
        "residual_percent": round(diagnosis.residual_percent, 2),
        "doubts": diagnosis.doubts,
        "notes": diagnosis.notes,
    }


def as_text(diagnosis: Diagnosis) -> str:
    icc_a = diagnosis.survey.icc_a
    lines = [
        f"{diagnosis.verdict.upper()}: {len(icc_a)} readings, the least {icc_a.min():.3f} A. "
        f"The fit has {diagnosis.ballast_ohm_km:.1f} Ω·km of ballast "
        f"and is off by {diagnosis.residual_percent:.1f} % rms.",
        *map(_describe, diagnosis.faults),
    ]
    if low_m := diagnosis.low_current_at_m:
        lines.append(
            f"The current is under {1000 * LEAST_CURRENT_A:g} mA in {len(low_m)} of the readings, "
            f"from {low_m[0]:g} m to {low_m[-1]:g} m."
        )
    return "\n".join([*lines, *diagnosis.doubts, *diagnosis.notes])


def _describe(fault: Fault) -> str:
    text = (
        f"Capacitor {fault.capacitor} at {fault.position_m:.0f} m is {fault.kind}: "
        f"{100 * fault.remaining:.0f} % is left."
    )
    if fault.could_be:
        others = " or ".join(map(str, fault.could_be))
        text += f" The survey is too sparse to tell it from capacitor {others}."
    return text
