"""One round of Advisor, in compiled code: who plays, and who learns from the reward."""

from mooc_agents._advisor import climber, guides, scouts, tickets
from mooc_agents._advisor.state import EVERYONE, FEW_COURSES, MAX_GUIDES, MAX_SCOUTS, NOBODY, Mind
from mooc_agents._base import protocol
from mooc_agents._base.protocol import draw_course, next_draws
from mooc_bandit_env._catalog.protocol import Tree, locate, region_at
from mooc_bandit_env._jit import implements, kernel
from mooc_bandit_env._jit.arrays import Singles

_NOTABLE_GROWTH = 1.1
_LONG_DELAY = 1000.0
_CROWD_WINDOW = 2000.0


@implements(protocol.choose, Mind)
def _choose(mind: Mind, tree: Tree, published: int, student: Singles) -> int:
    draws, team, tally = next_draws(mind.tally), mind.team[0], mind.tally[0]
    if not team.published <= published <= _NOTABLE_GROWTH * team.ranked_at:
        team.ranked_at = published
        scouts.rank(mind, tree, published, 0, team.scouts - 1)
    # Where most plays are never answered, as in the replay of a log, each counts for less.
    weight = min((tally.rounds + 1 + _LONG_DELAY) / (tally.choices + _LONG_DELAY), 1.0)
    common = guides.common_value(mind, student)
    index, cell, optimism = guides.best_guide(mind, published, student, common)
    scout, badge = mind.scouts[team.best_scout], tickets.SCOUTS
    is_better = scout.optimism > max(optimism - common, team.level)
    if index == NOBODY or (is_better and scouts.can_afford(mind, published)):
        scout.tried += weight
        team.spent += weight * (published > MAX_SCOUTS)
        course = draw_course(tree, published, region_at(tree, scout.path, scout.depth), scout.depth, draws)
        scouts.rank(mind, tree, published, team.best_scout, team.best_scout)
    else:
        guide = mind.guides[index]
        guide.tried += weight
        if guide.tried > guide.bonus_until:
            guides.renew_bonus(mind, guide)
        course, badge = guide.course, guide.badge
        if course == NOBODY:
            guides.set_terms(mind, cell, student)
            climber.predict(mind, cell)
            course = climber.step(mind, tree, published, draws)
    tickets.issue(mind.tickets, student, course, badge)
    return course


@implements(protocol.learn, Mind)
def _learn(mind: Mind, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    team, badge = mind.team[0], tickets.redeem(mind.tickets, student, course)
    team.may_climb |= published > FEW_COURSES
    share = 1.0 / min(mind.tally[0].rounds + 5.0, _CROWD_WINDOW)
    guides.note_student(mind.features[EVERYONE], student, share)
    common = guides.common_value(mind, student)
    first = last = badge % MAX_GUIDES  # The guides to teach: the one that played, none or all.
    is_own = badge >= 0 and mind.guides[first].badge == badge
    if not is_own:
        if published < team.published:  # A reset may have emptied regions that are scored as full.
            team.ranked_at = 0
        scouts.hear(mind, tree, published, course, reward - common)
        first, last = 0, -1 if badge == tickets.SCOUTS else team.guides - 1
    locate(tree, course, mind.point)
    for index in range(first, last + 1):
        if mind.guides[index].course in (NOBODY, course):
            _teach(mind, index, student, reward, common, is_own)


@kernel
def _teach(mind: Mind, guide: int, student: Singles, reward: float, common: float, is_own: bool) -> None:
    """Teach a guide its own play, or another's if it might have made it."""
    index, is_climber = guides.cell_of(mind, guide, student), mind.guides[guide].course == NOBODY
    cell, error, value = mind.cells[index], 0.0, reward if is_climber else reward - common
    guides.set_terms(mind, index, student)
    if is_climber:
        climber.predict(mind, index)
        squared = climber.squared_gap(mind, mind.summit)
        if not is_own:
            if cell.curvature * squared > climber.FAR:
                return
            # Its own play would have been at the summit.
            value = min(reward + cell.curvature * squared, 1.0)
        error = climber.fit(mind, index, squared, reward)
    value_error = guides.fit_value(mind, index, value)
    if not is_climber:
        error = value_error
        guides.fit_common_value(mind, student, error, cell.value_noise)
    cell.noise += (max(error * error, 1e-6) - cell.noise) / cell.errors
    mind.guides[guide].last_heard = mind.tally[0].rounds
    cell.rounds += 1
    cell.students = min(cell.students + 1, mind.rules[0].window)
    guides.note_student(mind.features[index], student, 1.0 / cell.students)
    if is_own or not is_climber:
        guides.note_play(mind, guide, reward, error)
    if cell.rounds >= cell.next_review:
        mind.tally[0].due = index


@implements(protocol.is_ready, Mind)
def _is_ready(mind: Mind, published: int) -> bool:
    team, tally = mind.team[0], mind.tally[0]
    if tally.due != NOBODY or team.promoted != NOBODY or tally.rounds >= team.next_review:
        return False
    # Later growth is left to `learn`, or `update` would hire a round before the runner's loop does.
    may_climb = team.may_climb or (published > FEW_COURSES and not tally.choices and not tally.rounds)
    return not may_climb or bool(team.has_climbed and team.scouted < team.next_climber)
