"""Draws the peaks of a simulated world.

The default's constants were set by the world's own levels, over ten worlds at 5 x 10^8 courses: what a
random course, the best single course and each student's best course earn. No agent was consulted.
"""

from dataclasses import dataclass

import numpy as np

from mooc_bandit_env.rewards.peaks import Peaks, lipschitz_constants
from mooc_bandit_env.rewards.protocol import Space


@dataclass(frozen=True)
class Hill:
    """One peak, before the world's seed places it."""

    height: float
    steepness: float = 11.5
    swing: float = 0.17
    """How far the centre moves with the student, on each axis."""
    first_axis: tuple[float, float] = (0.0, 1.0)
    """The stretch of the weightiest feature in which the centre stays."""
    height_swing: float = 0.0
    """All heights follow one wave, so opposite signs make two peaks take turns."""


@dataclass(frozen=True)
class Landscape:
    hills: tuple[Hill, ...] = (Hill(1.0), Hill(0.85), Hill(0.75))
    frequency: float = 0.7
    """Waves for each unit that a student moves along a wave's direction."""
    relevant: int | None = None
    """How many student features matter; all by default."""
    drift: float = 0.0
    """Waves that pass in an episode."""

    def __call__(self, space: Space, generator: np.random.Generator) -> tuple[Peaks, tuple[float, float]]:
        """The peaks, all of which want the top of a quality axis, and their Lipschitz constants."""
        hills, weights, margin, quality_axis = self.hills, space.weights, space.margin, space.quality_axis
        context_dim, dim = space.context_dim, len(weights)
        swing = np.array([[hill.swing] * dim + [hill.height_swing] for hill in hills])
        low, high = np.zeros_like(swing), np.ones_like(swing)
        low[:, 0], high[:, 0] = np.transpose([hill.first_axis for hill in hills])
        base = low + swing + (high - low - 2 * swing) * generator.random(swing.shape)
        base[:, dim] = [hill.height for hill in hills]
        if quality_axis is not None:
            base[:, quality_axis], swing[:, quality_axis] = 1.0, 0.0

        matters = generator.permutation(context_dim) < (self.relevant or context_dim)
        slopes = generator.standard_normal((*swing.shape, context_dim)) * matters
        slopes *= self.frequency / np.sqrt((slopes**2).sum(axis=-1, keepdims=True))
        phase = generator.random(swing.shape)
        # Half the students lie on each side of the line where swinging heights cross.
        slopes[:, dim], phase[:, dim] = slopes[0, dim], 0.25 - 0.5 * slopes[0, dim].sum()

        # Steepness is stated for weights that halve without end, whose squares sum to 4/3.
        steepness = np.array([hill.steepness for hill in hills]) * (4 / 3) / (weights**2).sum()
        peaks = Peaks(
            base=base.ravel(),
            swing=swing.ravel(),
            phase=phase.ravel(),
            slopes=np.ascontiguousarray(slopes.reshape(-1, context_dim).T),
            drift=self.drift,
            steepness=steepness,
            floor=margin,
            span=1.0 - 2.0 * margin,
            now=np.zeros(swing.size),
            point=np.zeros(dim),
        )
        return peaks, lipschitz_constants(peaks, weights)


_BROAD = tuple(
    Hill(0.75 - 0.02 * rank, steepness=25.0, swing=0.1, first_axis=(0.0, 0.6)) for rank in range(8)
)
_NARROW = tuple(
    Hill(0.85, steepness=150.0, swing=0.04, first_axis=stretch, height_swing=0.15 * sign)
    for stretch, sign in (((0.7, 0.82), 1), ((0.88, 1.0), -1))
)
_LATE = (
    Hill(1.0, swing=0.1, first_axis=(0.65, 1.0)),
    Hill(0.8, swing=0.1, first_axis=(0.0, 0.45)),
    Hill(0.7, swing=0.1, first_axis=(0.0, 0.45)),
)
_TOY = tuple(Hill(height, steepness=60.0, swing=0.25) for height in (1.0, 0.7))

DEFAULT = Landscape()
RUGGED = Landscape(_NARROW + _BROAD)
LATE = Landscape(_LATE)
THREE_RELEVANT = Landscape(relevant=3)
DRIFTING = Landscape(drift=1.0)
TOY = Landscape(_TOY)
