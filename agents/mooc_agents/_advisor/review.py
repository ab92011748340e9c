"""What happens to the whole team now and then: bonuses are renewed, and scouts learn where climbers are."""

import numpy as np

from mooc_agents._advisor import scouts
from mooc_agents._advisor.climber import squared_gap
from mooc_agents._advisor.guides import renew_bonus
from mooc_agents._advisor.state import NOBODY, Mind
from mooc_bandit_env._catalog.protocol import Tree, locate
from mooc_bandit_env._jit import kernel

_REVIEW_RATIO, _LONGEST_GAP = 1.15, 4000
_FIRST_VERDICT = 100
"""The guides' rewards after which the noise is known well enough to judge smoothness."""
_FEWEST_NEIGHBOURS = 4
_TRIAL_GROWTH = 0.75
"""The plays of a climber that stays behind grow with this power of the rounds."""


def review_team(mind: Mind, tree: Tree, published: int) -> int:
    """Returns the scout at whose best course a new climber should start, or ``NOBODY``."""
    team, rules, rounds = mind.team[0], mind.rules[0], float(mind.tally[0].rounds)
    team.next_review = min(rounds * _REVIEW_RATIO + 4, rounds + _LONGEST_GAP)
    team.log_rounds, team.ranked_at = np.log(rounds + 2), 0  # The next round ranks the scouts anew.
    # Rewards end at 1, so guides that are nearly there leave little to search for.
    team.survey = rules.survey * (1.0 - team.level)
    team.potential = rules.potential * (1.0 - team.level) * (1.0 + rules.potential_per_noise * team.noise)
    team.potential *= rounds ** (_TRIAL_GROWTH * rules.patience)
    for guide in mind.guides[: team.guides]:
        renew_bonus(mind, guide)
    if team.guided > _FIRST_VERDICT and _likeness(mind) > rules.likeness * team.noise:
        team.may_climb = True
    for index in range(team.scouts - 1, -1, -1):  # New courses may have made a lone one several.
        scouts.divide(mind, tree, published, index)
    best, highest = NOBODY, -np.inf
    for index in range(team.scouts):
        scout = mind.scouts[index]
        if 0 <= scout.best_course < published:
            locate(tree, scout.best_course, mind.point)
            distance = _to_nearest_climber(mind, 0)
            scout.remoteness = min(distance, 1.0) ** 2
            appeal = scout.average + rules.novelty * min(distance, _to_nearest_climber(mind, 1), 2.0)
            if appeal > highest:
                best, highest = index, appeal
    return best


@kernel
def _likeness(mind: Mind) -> float:
    """The covariance of the means of neighbouring scouts, among those that have had a reward."""
    tried, total = 0, 0.0
    for scout in mind.scouts[: mind.team[0].scouts]:
        if scout["count"] >= 2:
            tried, total = tried + 1, total + scout.average
    if tried < _FEWEST_NEIGHBOURS:
        return 0.0
    products, previous = 0.0, 0.0
    for scout in mind.scouts[: mind.team[0].scouts]:
        if scout["count"] >= 2:
            gap = scout.average - total / tried
            products, previous = products + previous * gap, gap
    return products / (tried - 1)


@kernel
def _to_nearest_climber(mind: Mind, when: int) -> float:
    """From ``point`` to where one is (0) or started (1), in units of what counts as near."""
    least = np.inf
    for index in range(mind.team[0].guides):
        if mind.guides[index].course == NOBODY:
            least = min(least, squared_gap(mind, mind.places[index, when]))
    return float(np.sqrt(least) / mind.rules[0].near)
