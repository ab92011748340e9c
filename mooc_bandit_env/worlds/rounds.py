"""One round, in compiled code. ``step``, the vector environment and the runner all come through here."""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Growth, Tree, published_at, resolve
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, kernel, random_fraction
from mooc_bandit_env.rewards import Noise, Reward, best_course, best_reward, mean_reward, meet, noisy
from mooc_bandit_env.worlds.students import Cohort, Population, draw_student, seat

CLOCK = np.dtype([("round", "i8"), ("arrivals_key", "i8"), ("noise_key", "i8")])


class World(NamedTuple):
    tree: Tree
    growth: Growth
    reward: Reward
    noise: Noise
    population: Population | Cohort
    horizon: int


class Episode(NamedTuple):
    """``published`` and ``student`` follow from the clock, through ``open_round``."""

    clock: Records
    published: Ints
    student: Singles


@kernel
def open_round(world: World, episode: Episode) -> None:
    """Publish the round's courses and bring its student."""
    clock = episode.clock[0]
    episode.published[0] = published_at(world.growth, clock["round"])
    draw_student(world.population, clock.arrivals_key, clock["round"], episode.student)


@kernel
def turn_to(world: World, episode: Episode, student: Singles) -> None:
    """Make the reward function speak of ``student``, at this round; outcomes, of the one who waits."""
    clock = episode.clock[0]
    meet(world.reward, student, clock["round"] / world.horizon)
    seat(world.population, world.reward, clock.arrivals_key, clock["round"])


@kernel
def close_round(world: World, episode: Episode, expected: float) -> float:
    """Draw the reward, and move on to the next round."""
    clock = episode.clock[0]
    reward = noisy(world.noise, expected, random_fraction(clock.noise_key, clock["round"]))
    clock["round"] += 1
    open_round(world, episode)
    return reward


@kernel
def play_round(world: World, episode: Episode, course: int) -> tuple[float, float, float]:
    """Recommend a course to the waiting student: (reward, expected reward, best expected reward)."""
    turn_to(world, episode, episode.student)
    expected = mean_reward(world.reward, world.tree, course)
    best = best_reward(world.reward, world.tree, episode.published[0], expected)
    return close_round(world, episode, expected), expected, best


@kernel
def step(world: World, episode: Episode, action: Floats) -> tuple[int, int, float, float, float, bool]:
    """(course, published, reward, expected, best, truncated); course -1 refuses an action not finite."""
    published = episode.published[0]
    course = resolve(world.tree, published, action)
    if course < 0:
        return -1, published, 0.0, 0.0, 0.0, False
    reward, expected, best = play_round(world, episode, course)
    return course, published, reward, expected, best, episode.clock[0]["round"] >= world.horizon


@kernel
def evaluate(world: World, episode: Episode, student: Singles, course: int) -> float:
    turn_to(world, episode, student)
    return mean_reward(world.reward, world.tree, course)


@kernel
def evaluate_all(
    world: World, episode: Episode, students: Singles, rows: Ints, courses: Ints, values: Floats
) -> None:
    """``values[i]`` is f for the student in row ``rows[i]`` and for ``courses[i]``."""
    for pair in range(len(values)):
        if pair == 0 or rows[pair] != rows[pair - 1]:
            turn_to(world, episode, students[rows[pair]])
        values[pair] = mean_reward(world.reward, world.tree, courses[pair])


@kernel
def ask_oracle(world: World, episode: Episode, student: Singles) -> int:
    turn_to(world, episode, student)
    return best_course(world.reward, world.tree, episode.published[0])[0]
