"""One round of Mentor, in compiled code: which member plays, and who learns from the reward."""

import math

import numpy as np

from mooc_agents.advisor import pending
from mooc_agents.base import next_draws, protocol
from mooc_agents.mentor import pool
from mooc_agents.mentor.search import pick
from mooc_agents.mentor.state import ADVISOR, QUICK, STEADY, MentorState
from mooc_agents.mentor.training import train
from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Record, Records, Singles, implements, kernel, random_bits

_LONG_DELAY = 1000.0
_RECENT_SHARE, _LONGEST_MEMORY = 0.25, 50_000.0
"""A member is judged on about the last quarter of the rounds, since all of them are still learning."""
_STANDARD_ERRORS = 2.0


@implements(protocol.choose, MentorState)
def _choose(state: MentorState, tree: Tree, published: int, student: Singles) -> int:
    draws, shared, tally = next_draws(state.tally), state.shared, state.tally[0]
    shared.tally[0].choices += 1
    pool.fill(shared, state.networks, published)
    player = _most_promising(state.members, shared.rules[0].patience)
    if player == ADVISOR:
        course: int = state.advisor.choose(published, student)
    else:
        course = pick(state.networks[player], shared, state.work, tree, published, student, draws)
    # A play counts before its reward comes, or a batch would all go one way. Where most are never
    # answered, as in the replay of a log, each counts for less.
    weight = min((tally.rounds + 1 + _LONG_DELAY) / (tally.choices + _LONG_DELAY), 1.0)
    slot = pool.slot_for(shared, state.networks, course, random_bits(draws, 4))
    shared.pool[slot].tried += weight
    for network in state.networks:
        network.opinions[slot].is_current = 0
    state.members[player].tried += weight
    state.members[player].plays += weight
    pending.note(state.pending, student, course, player)
    tally.nodes = shared.tally[0].nodes
    return course


@kernel
def _most_promising(members: Records, patience: float) -> int:
    """Discounted UCB. A member's count fades while it is idle, so each is tried again and again."""
    best, highest = 0, -np.inf
    for index in range(len(members)):
        member = members[index]
        tried = max(member.tried, member["count"]) + 1e-9
        promise = member.mean + _STANDARD_ERRORS * math.sqrt(member.variance / tried) + 1.0 / tried
        if index == ADVISOR:
            promise += patience / math.sqrt(member.plays + 1.0)
        if promise > highest:
            best, highest = index, promise
    return best


@implements(protocol.learn, MentorState)
def _learn(
    state: MentorState, tree: Tree, published: int, student: Singles, course: int, reward: float
) -> None:
    shared, members, tally = state.shared, state.members, state.tally[0]
    draws, player = random_bits(~tally.key, tally.rounds), pending.take(state.pending, student, course)
    kept = 1.0 - 1.0 / min(_RECENT_SHARE * tally.rounds + 20.0, _LONGEST_MEMORY)
    most_tried = 0.0
    for member in members:
        member["count"], member.tried = kept * member["count"], kept * member.tried
        most_tried = max(most_tried, member.tried)
    if player >= 0:
        _note_reward(members[player], reward)
    if len(members) > ADVISOR and player not in (QUICK, STEADY):
        state.advisor.learn(published, student, course, reward)

    index = shared.tally[0].rounds % len(shared.rounds)
    shared.tally[0].rounds += 1
    pool.fill(shared, state.networks, published)
    past, slot = shared.rounds[index], pool.slot_for(shared, state.networks, course, random_bits(draws, 2))
    past.course, past.slot, past.reward = course, slot, reward
    for feature in range(len(student)):
        shared.students[index, feature] = student[feature]
    entry, tally.nodes = shared.pool[slot], shared.tally[0].nodes
    entry.heard += 1.0
    entry.tried = max(entry.tried, entry.heard)
    for number in range(len(state.networks)):
        # Time goes where the plays go. A network that is behind gets a third of the replays.
        is_behind = 2.0 * members[number].tried < most_tried
        replays = int(shared.rules[0].replays / (3.0 if is_behind else 1.0) + 0.5)
        train(state.networks[number], shared, state.work, tree, replays, random_bits(draws, number))


@kernel
def _note_reward(member: Record, reward: float) -> None:
    surprise = reward - member.mean
    member["count"] += 1.0
    member.mean += surprise / member["count"]
    member.variance += (surprise * surprise - member.variance) / (member["count"] + 2.0)


@implements(protocol.is_ready, MentorState)
def _is_ready(state: MentorState, published: int) -> bool:
    tally = state.shared.tally[0]
    return bool(tally.rounds < tally.next_scaling) and state.advisor.can_play(published)
