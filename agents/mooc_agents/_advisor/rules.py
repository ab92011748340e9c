"""Advisor's constants: one set for every problem, chosen on tuning worlds as docs/advisor.md tells."""

from typing import NamedTuple


class Rules(NamedTuple):
    # Who plays: the scout or climber with the highest optimistic index.
    explore: float = 0.5
    """The weight of the confidence term."""
    noise_weight: float = 1.0
    """How much of the cell's noise is added to a player's own, possibly lucky, variance."""
    curiosity: float = 0.014
    """The weight of the term that covers a variance estimated too low."""
    survey: float = 0.4
    """The weight of the term that gets a region played until it splits."""

    # When a scout's region splits: after (ripe + ripe_per_noise * noise) * ripe_growth^forks rewards.
    ripe: float = 4.0
    ripe_per_noise: float = 50.0
    ripe_growth: float = 1.1

    # The climber's filter.
    boldness: float = 0.33
    """The variance of its exploration, over that of its belief."""
    curvature: float = 2.4
    """The first guess at how fast rewards fall away from the summit."""
    curvature_doubt: float = 0.33
    remainder: float = 1.2
    """The error of the paraboloid, as a share of the drop that it predicts."""
    slope_prior: float = 0.011
    bend_prior: float = 0.09
    forgetting: float = 2.4
    """Variances grow with this power of the cell's age, so old evidence fades at every time scale."""
    momentum: float = 0.33
    """A coefficient that moved since the last review regains this share of the move as doubt."""
    recency: float = 0.37
    """The climber's own record fades with this power of the cell's age."""

    # When the climber moves to a scout's find.
    proof: float = 1.8
    """Standard errors by which a region's mean must beat the climber's."""
    luck: float = 2.3
    """Standard deviations by which a single reward must."""

    # When a cell of students splits, and what the halves inherit.
    split_rounds: float = 330.0
    split_growth: float = 1.7
    split_evidence: float = 300.0
    height_weight: float = 0.46
    """How much a bend in the summit's height counts beside a bend in its place."""
    split_doubt: float = 0.014
