"""Advisor's constants: one set for every problem, chosen on tuning worlds as docs/mentor.md tells.

Distances in course space are dissimilarities over the norm of the weights. Noise is a variance.
"""

from typing import NamedTuple


class Rules(NamedTuple):
    window: float = 130.0
    """The plays that a running mean remembers."""

    # A scout's bonus.
    explore: float = 0.57
    """The weight of the confidence term."""
    curiosity: float = 0.012
    """The weight of the term that covers a variance estimated too low. Specialists have it too."""
    survey: float = 2.9
    """The weight of the term that gets a region played until it splits."""
    near_survey: float = 0.36
    """The share of that term that is left where a climber already is."""
    near: float = 0.29
    """The distance up to which a climber lessens it."""
    budget: float = 19.0
    """The scouts' plays in a large catalogue, over the root of the team's shortfall."""

    # A scout splits after (ripe + ripe_per_noise * noise) * ripe_growth^forks rewards.
    ripe: float = 2.8
    ripe_per_noise: float = 29.0
    ripe_growth: float = 1.10

    # A lone course gets a specialist after promotion + promotion_per_noise * noise rewards.
    promotion: float = 7.9
    promotion_per_noise: float = 250.0
    specialist_explore: float = 0.33
    hope: float = 0.31
    """Standard deviations of a specialist's value for the student that are added to it."""
    common_prior: float = 0.016
    """This and the other priors are variances of a quadratic's coefficients."""
    course_slope_prior: float = 0.00077
    course_bend_prior: float = 0.00041
    daring: float = 0.1
    """The noise at which those two are doubled."""

    # A climber is added whenever the scouts' rewards have grown by this factor and this many more.
    climber_growth: float = 1.29
    climber_gap: float = 21.0
    likeness: float = 0.15
    """The covariance of neighbours, over the noise, above which a small catalogue gets climbers too."""
    novelty: float = 0.082
    """The reward that a start is worth for each ``near`` between it and the nearest climber."""
    first_doubt: float = 1.7
    """The first climber's variance about each coordinate of its summit."""
    curvature: float = 1.3
    """Its first guess at how fast rewards fall away from there."""
    reach: float = 0.033
    """How far from its start a later climber expects the summit."""
    longest_reach: float = 0.67
    """The same along a light feature, in that feature's own units."""
    later_curvature: float = 31.0

    # A climber's bonus: mostly a potential, which grows with the rounds and the noise.
    potential: float = 0.21
    potential_per_noise: float = 3.8
    patience: float = 0.39
    """The power of its plays with which that potential falls."""
    promise: float = 0.21
    """The weight of what it loses by not knowing its summit."""

    # A climber's filter.
    boldness: float = 0.64
    """The variance of its exploration, over that of its belief."""
    remainder: float = 0.73
    """The error of the paraboloid, as a share of the drop that it predicts."""
    flattest: float = 0.64
    """The least curvature."""
    curvature_doubt: float = 0.56
    slope_prior: float = 0.0092
    bend_prior: float = 0.037
    value_slope_prior: float = 0.0078
    value_bend_prior: float = 0.011

    # How a climber's evidence fades at each review of a cell.
    longest_gap: float = 390.0
    """The most rewards between two reviews."""
    forgetting: float = 0.27
    """Variances grow with this power of the cell's age, so evidence fades at every time scale."""
    value_forgetting: float = 4.4
    momentum: float = 0.3
    """A coefficient regains this share of its last move, squared, as doubt."""
    value_momentum: float = 0.28
    trend_rate: float = 0.24
    """The weight of that move in its trend."""
    trend_doubt: float = 2.4
    anticipation: float = 0.32
    """The share of its trend by which it is moved ahead."""

    # A cell splits after split_rounds * split_growth^depth rewards, if its bends stand out from the noise.
    split_rounds: float = 100.0
    split_growth: float = 1.9
    split_evidence: float = 2600.0
    value_weight: float = 0.76
    """How much a bend in the value counts beside a bend in the summit's place."""
