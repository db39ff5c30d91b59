"""A stretch of railway life as one waveform: trains, levels, messages and a failing tone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rig.signals.stimulus import Samples, Stimulus, volts_text
from rig.signals.track import SAMPLE_RATE_HZ, Message, Transmitter, bits_text

__all__ = ["Scene", "random_scenes", "scenario"]


@dataclass(frozen=True)
class Scene:
    seconds: float
    level_v: float
    tone: bool = True
    glide_s: float = 0.0
    """How long the level takes to come from the scene before, within `seconds`."""

    def __str__(self) -> str:
        way = "gliding to " if self.glide_s else ""
        tone = "" if self.tone else " without the tone"
        return f"{self.seconds:.2f} s {way}{volts_text(self.level_v)}{tone}"


def scenario(transmitter: Transmitter, scenes: Sequence[Scene], bits: Message) -> Stimulus:
    """The scenes one after another, to be played once. Its level is that of the strongest."""
    levels_v, tones = [], []
    before_v = scenes[0].level_v
    for scene in scenes:
        level_v = np.full(round(scene.seconds * SAMPLE_RATE_HZ), scene.level_v)
        if count := round(scene.glide_s * SAMPLE_RATE_HZ):
            level_v[:count] = np.geomspace(before_v, scene.level_v, count)
        levels_v.append(level_v)
        tones.append(np.full(len(level_v), scene.tone))
        before_v = scene.level_v
    top_v = max(scene.level_v for scene in scenes)
    volts = transmitter.modulate(bits, np.concatenate(tones)) * np.concatenate(levels_v) / top_v
    # The generator rests on the first point before and after.
    volts[0] = 0.0
    return Stimulus(
        f"{', then '.join(map(str, scenes))}; message {bits_text(bits)}",
        top_v,
        Samples(volts.astype(np.float32), SAMPLE_RATE_HZ),
        (transmitter.band,),
    )


def random_scenes(
    rng: np.random.Generator,
    trains: int,
    clear_v: tuple[float, float],
    residual_v: float,
    marginal_v: tuple[float, float] | None = None,
) -> list[Scene]:
    """A track that clears and is occupied in turn, and loses its tone once.

    With `marginal_v`, the level also sinks into that range and rises into it, as on wet ballast,
    where the right answer depends on which way it came.
    """

    def stay_s() -> float:
        return float(rng.uniform(1.2, 1.6))

    def clear() -> Scene:
        return Scene(stay_s(), float(np.exp(rng.uniform(*np.log(clear_v)))))

    def drift(from_v: float, between_v: tuple[float, float]) -> list[Scene]:
        return [Scene(0.8, from_v), Scene(0.8 + stay_s(), rng.uniform(*between_v), glide_s=0.8)]

    episodes = [[clear(), Scene(stay_s(), rng.uniform(0, residual_v))] for _ in range(trains)]
    before = clear()
    episodes.append([before, Scene(stay_s(), before.level_v, tone=False)])
    if marginal_v:
        episodes.append([*drift(clear_v[0], marginal_v), *drift(residual_v, marginal_v)])
    return [Scene(0.3, 0.0)] + [s for i in rng.permutation(len(episodes)) for s in episodes[i]]
