"""One round of Mentor, in compiled code: whether the stacked model or Advisor plays, and who learns."""

import math

import numpy as np

from mooc_agents.advisor import pending
from mooc_agents.base import next_draws, protocol
from mooc_agents.mentor import model as stacked
from mooc_agents.mentor import pool
from mooc_agents.mentor.logistic import TINY
from mooc_agents.mentor.search import pick
from mooc_agents.mentor.state import ADVISOR, MODEL, MentorState
from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Record, Records, Singles, implements, kernel, random_below, random_bits

_LONG_DELAY = 1000.0
_STANDARD_ERRORS = 2.0


@implements(protocol.choose, MentorState)
def _choose(state: MentorState, tree: Tree, published: int, student: Singles) -> int:
    draws, model, tally = next_draws(state.tally), state.model, state.tally[0]
    if pool.has_free_slot_for(model.pool, published):
        stacked.admit(model, tree, published, 0, 0)
    # A play counts before its reward comes, or a batch would all go one way. Where most are never
    # answered, as in the replay of a log, each counts for less.
    weight = min((tally.rounds + 1 + _LONG_DELAY) / (tally.choices + _LONG_DELAY), 1.0)
    if not tally.rounds:  # Both players learn from such a round, as from one of a log.
        course = random_below(draws, 4, published)
    else:
        player = _most_promising(state.players, model.settings[0].advisor_bonus)
        if player == ADVISOR:
            course = state.advisor.choose(published, student)
        else:
            course = pick(model, tree, published, student, draws)
        state.players[player].tried += weight
        state.players[player].plays += weight
        pending.note(state.pending, student, course, player)
    slot = _use_slot(state, tree, published, course, random_bits(draws, 3))
    model.pool.records[slot].plays += weight
    model.summary[0].plays += weight
    stacked.renew_bonus(model, slot)
    return course


@kernel
def _use_slot(state: MentorState, tree: Tree, published: int, course: int, draws: int) -> int:
    slot, tally = stacked.admit(state.model, tree, published, course, draws), state.tally[0]
    state.model.pool.records[slot].last_used = tally.choices + tally.rounds
    tally.nodes = state.model.pool.counts[0].used
    return slot


@kernel
def _most_promising(players: Records, advisor_bonus: float) -> int:
    """Discounted UCB. A player's count fades while it is idle, so each is tried again and again."""
    best, highest = 0, -np.inf
    for index in range(len(players)):
        player = players[index]
        tried = max(player.tried, player["count"]) + TINY
        promise = player.mean + _STANDARD_ERRORS * math.sqrt(player.variance / tried) + 1.0 / tried
        if index == ADVISOR:  # It learns only from its own plays, so it needs some before it is good.
            promise += advisor_bonus / math.sqrt(player.plays + 1.0)
        if promise > highest:
            best, highest = index, promise
    return best


@implements(protocol.learn, MentorState)
def _learn(
    state: MentorState, tree: Tree, published: int, student: Singles, course: int, reward: float
) -> None:
    players, tally = state.players, state.tally[0]
    draws, player = random_bits(~tally.key, tally.rounds), pending.take(state.pending, student, course)
    kept = stacked.kept_share(tally.rounds)
    for each in players:
        each["count"], each.tried = kept * each["count"], kept * each.tried
    if player >= 0:
        _note_reward(players[player], reward)
    if len(players) > ADVISOR and player != MODEL:
        state.advisor.learn(published, student, course, reward)
    slot = _use_slot(state, tree, published, course, random_bits(draws, 1))
    stacked.learn(state.model, tree, published, student, slot, reward, draws)


@kernel
def _note_reward(player: Record, reward: float) -> None:
    surprise = reward - player.mean
    player["count"] += 1.0
    player.mean += surprise / player["count"]
    player.variance += (surprise * surprise - player.variance) / (player["count"] + 2.0)


@implements(protocol.is_ready, MentorState)
def _is_ready(state: MentorState, published: int) -> bool:
    is_fitted = state.model.memory.added[0] < state.model.summary[0].next_refit
    return bool(is_fitted) and state.advisor.can_play(published)
