"""Features on a common scale, so that neither their order, their units nor their outliers matter."""

import numpy as np

from mooc_bandit_env.compiled import Floats, Record, Records, Singles, kernel

NORM = 2.0
"""Roughly, of a student's or a course's scaled features."""
_LIMIT = 4.0
_SAME = 1e-7


@kernel
def scaled(scale: Record, value: float) -> float:
    """Distance from the centre in typical distances, bent so as to stay under ``_LIMIT``."""
    gap = (np.float32(value) - scale.centre) * scale.factor
    return scale.gain * gap / np.sqrt(np.float32(1) + gap * gap * np.float32(_LIMIT**-2))  # type: ignore[no-any-return]


def fit_scales(scales: Records, sample: Floats | Singles, *, is_settled: bool) -> None:
    """Set each feature's centre and typical distance from its quartiles and medians.

    A mostly constant feature, such as a rare word, is centred on its usual value, and so costs no time.
    Once settled, a scale changes only if it is far off, since the weights were learnt for it.
    """
    centres = np.quantile(sample, [0.25, 0.75], axis=0, method="nearest").mean(axis=0)
    gaps = np.sort(np.abs(sample - centres), axis=0)
    middles = np.minimum(((gaps < _SAME).sum(axis=0) + len(gaps)) // 2, len(gaps) - 1)
    typical = np.take_along_axis(gaps, middles[None], axis=0)[0]
    typical[typical < _SAME] = 0.5
    is_off = (np.abs(np.log2(typical * scales["factor"])) > 1) | (
        np.abs(centres - scales["centre"]) > 1.5 * typical
    )
    changed = is_off | (not is_settled)
    scales["centre"][changed], scales["factor"][changed] = centres[changed], 1 / typical[changed]
