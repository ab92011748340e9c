"""What happens to the whole team now and then: bonuses are renewed, and scouts learn where climbers are."""

import numpy as np

from mooc_agents.advisor import scouts
from mooc_agents.advisor.climber import squared_gap
from mooc_agents.advisor.guides import renew_bonus
from mooc_agents.advisor.state import NOBODY, AdvisorState
from mooc_bandit_env.catalog import Tree, locate
from mooc_bandit_env.compiled import kernel

_REVIEW_RATIO, _LONGEST_GAP = 1.15, 4000
_FIRST_VERDICT = 100
"""The guides' rewards after which the noise is known well enough to judge smoothness."""
_FEWEST_NEIGHBOURS = 4
_TRIAL_GROWTH = 0.75
"""The plays of a climber that stays behind grow with this power of the rounds."""


def review_team(state: AdvisorState, tree: Tree, published: int) -> int:
    """Returns the scout at whose best course a new climber should start, or ``NOBODY``."""
    team, rules, rounds = state.team[0], state.rules[0], float(state.tally[0].rounds)
    team.next_review = min(rounds * _REVIEW_RATIO + 4, rounds + _LONGEST_GAP)
    team.log_rounds, team.ranked_at = np.log(rounds + 2), 0  # The next round ranks the scouts anew.
    # Rewards end at 1, so guides that are nearly there leave little to search for.
    team.survey = rules.survey * (1.0 - team.level)
    team.potential = rules.potential * (1.0 - team.level) * (1.0 + rules.potential_per_noise * team.noise)
    team.potential *= rounds ** (_TRIAL_GROWTH * rules.patience)
    for guide in state.guides[: team.guides]:
        renew_bonus(state, guide)
    if team.guided > _FIRST_VERDICT and _likeness(state) > rules.likeness * team.noise:
        team.may_climb = True
    for index in range(team.scouts - 1, -1, -1):  # New courses may have made a lone one several.
        scouts.divide(state, tree, published, index)
    best, highest = NOBODY, -np.inf
    for index in range(team.scouts):
        scout = state.scouts[index]
        if 0 <= scout.best_course < published:
            locate(tree, scout.best_course, state.point)
            distance = _to_nearest_climber(state, 0)
            scout.remoteness = min(distance, 1.0) ** 2
            appeal = scout.average + rules.novelty * min(distance, _to_nearest_climber(state, 1), 2.0)
            if appeal > highest:
                best, highest = index, appeal
    return best


@kernel
def _likeness(state: AdvisorState) -> float:
    """The covariance of the means of neighbouring scouts, among those that have had a reward."""
    tried, total = 0, 0.0
    for scout in state.scouts[: state.team[0].scouts]:
        if scout["count"] >= 2:
            tried, total = tried + 1, total + scout.average
    if tried < _FEWEST_NEIGHBOURS:
        return 0.0
    products, previous = 0.0, 0.0
    for scout in state.scouts[: state.team[0].scouts]:
        if scout["count"] >= 2:
            gap = scout.average - total / tried
            products, previous = products + previous * gap, gap
    return products / (tried - 1)


@kernel
def _to_nearest_climber(state: AdvisorState, when: int) -> float:
    """From ``point`` to where one is (0) or started (1), in units of what counts as near."""
    least = np.inf
    for index in range(state.team[0].guides):
        if state.guides[index].course == NOBODY:
            least = min(least, squared_gap(state, state.places[index, when]))
    return float(np.sqrt(least) / state.rules[0].near)
