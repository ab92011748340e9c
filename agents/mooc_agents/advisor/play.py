"""One round of Advisor, in compiled code: who plays, and who learns from the reward."""

from mooc_agents.advisor import climber, guides, pending, scouts
from mooc_agents.advisor.state import EVERYONE, FEW_COURSES, MAX_GUIDES, MAX_SCOUTS, NOBODY, AdvisorState
from mooc_agents.base import draw_course, next_draws, protocol
from mooc_bandit_env.catalog import ROOT, Tree, is_empty, locate, region_at
from mooc_bandit_env.compiled import Singles, implements, kernel

_NOTABLE_GROWTH = 1.1
_LONG_DELAY = 1000.0
_STUDENT_WINDOW = 2000.0


@implements(protocol.choose, AdvisorState)
def _choose(state: AdvisorState, tree: Tree, published: int, student: Singles) -> int:
    draws, team, tally = next_draws(state.tally), state.team[0], state.tally[0]
    state.met[0] = max(state.met[0], published)
    if not team.published <= published <= _NOTABLE_GROWTH * team.ranked_at:
        team.ranked_at = published
        scouts.rank(state, tree, published, 0, team.scouts - 1)
    # Where most plays are never answered, as in the replay of a log, each counts for less.
    weight = min((tally.rounds + 1 + _LONG_DELAY) / (tally.choices + _LONG_DELAY), 1.0)
    common = guides.common_value(state, student)
    index, cell, optimism = guides.best_guide(state, tree, published, student, common)
    scout, player = state.scouts[team.best_scout], pending.SCOUTS
    is_better = scout.optimism > max(optimism - common, team.level)
    if index == NOBODY or (is_better and scouts.can_afford(state, published)):
        scout.tried += weight
        team.spent += weight * (published > MAX_SCOUTS)
        region, depth = region_at(tree, scout.path, scout.depth), int(scout.depth)
        if is_empty(tree, published, region):  # Only the scores in a damaged file can lead here.
            region, depth = ROOT, 0
        course = draw_course(tree, published, region, depth, draws)
        scouts.rank(state, tree, published, team.best_scout, team.best_scout)
    else:
        guide = state.guides[index]
        guide.tried += weight
        if guide.tried > guide.bonus_until:
            guides.renew_bonus(state, guide)
        course, player = guide.course, guide.player
        if course == NOBODY:
            guides.set_terms(state, cell, student)
            climber.predict(state, cell)
            course = climber.step(state, tree, published, draws)
    pending.note(state.pending, student, course, player)
    return course


@implements(protocol.learn, AdvisorState)
def _learn(
    state: AdvisorState, tree: Tree, published: int, student: Singles, course: int, reward: float
) -> None:
    team, player = state.team[0], pending.take(state.pending, student, course)
    team.may_climb |= published > FEW_COURSES
    state.met[0] = max(state.met[0], published)
    share = 1.0 / min(state.tally[0].rounds + 5.0, _STUDENT_WINDOW)
    guides.note_student(state.features[EVERYONE], student, share)
    common = guides.common_value(state, student)
    first = last = player % MAX_GUIDES  # The guides to teach: the one that played, none or all.
    is_own = player >= 0 and state.guides[first].player == player
    if not is_own:
        if published < team.published:  # A reset may have emptied regions that are scored as full.
            team.ranked_at = 0
        scouts.hear(state, tree, published, course, reward - common)
        first, last = 0, -1 if player == pending.SCOUTS else team.guides - 1
    for index in range(first, last + 1):
        if state.guides[index].course in (NOBODY, course):
            _teach(state, tree, published, index, student, course, reward, common, is_own)


@kernel
def _teach(
    state: AdvisorState,
    tree: Tree,
    published: int,
    guide: int,
    student: Singles,
    course: int,
    reward: float,
    common: float,
    is_own: bool,
) -> None:
    """Teach a guide its own play, or another's if it might have made it."""
    index, is_climber = guides.cell_of(state, guide, student), state.guides[guide].course == NOBODY
    cell, error, value = state.cells[index], 0.0, reward if is_climber else reward - common
    guides.set_terms(state, index, student)
    if is_climber:
        lost = guides.withdrawn(state, tree, published, index) if is_own else 0.0
        value = min(reward + lost, 1.0)
        locate(tree, course, state.point)
        climber.predict(state, index)
        squared = climber.squared_gap(state, state.summit)
        if not is_own:
            if cell.curvature * squared > climber.FAR:
                return
            # Its own play would have been at the summit.
            value = min(reward + cell.curvature * squared, 1.0)
        if lost <= climber.FAR:
            error = climber.fit(state, index, squared, reward)
    value_error = guides.fit_value(state, index, value)
    if not is_climber:
        error = value_error
        guides.fit_common_value(state, student, error, cell.value_noise)
    cell.noise += (max(error * error, 1e-6) - cell.noise) / cell.errors
    state.guides[guide].last_heard = state.tally[0].rounds
    cell.rounds += 1
    cell.students = min(cell.students + 1, state.rules[0].window)
    guides.note_student(state.features[index], student, 1.0 / cell.students)
    if is_own or not is_climber:
        guides.note_play(state, guide, reward, error)
    if cell.rounds >= cell.next_review:
        state.tally[0].due = index


@implements(protocol.is_ready, AdvisorState)
def _is_ready(state: AdvisorState, published: int) -> bool:
    team, tally = state.team[0], state.tally[0]
    if tally.due != NOBODY or team.promoted != NOBODY or tally.rounds >= team.next_review:
        return False
    # Later growth is left to `learn`, or `update` would add one a round before the runner's loop does.
    may_climb = team.may_climb or (published > FEW_COURSES and not tally.choices and not tally.rounds)
    return not may_climb or bool(team.has_climbed and team.scouted < team.next_climber)
