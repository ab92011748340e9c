"""One round of the environment in compiled code, for ``env.step``, the vector environment and studies.

In a round a student arrives, one of the published courses is recommended, and a noisy reward is drawn around
the expected reward f(student, course). Between calls, the next round is already open: its student is waiting
in ``episode.student``. Courses are integer ids, and students are vectors of features in [0, 1].
"""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Growth, Tree, published_at, resolve
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, kernel, random_fraction
from mooc_bandit_env.rewards import Noise, Reward, best_course, best_reward, mean_reward, noisy, set_student
from mooc_bandit_env.worlds.students import Cohort, Population, draw_student, row_at, select_outcome_row

CLOCK = np.dtype([("round", "i8"), ("arrivals_key", "i8"), ("noise_key", "i8")])


class World(NamedTuple):
    """All that defines a problem, and stays the same from one episode to the next."""

    tree: Tree
    """The catalogue, including the courses that are not yet published."""
    growth: Growth
    """How many courses are published at each round."""
    reward: Reward
    noise: Noise
    population: Population | Cohort
    """Where students come from: a distribution, or the rows of a table of outcomes."""
    horizon: int


class Episode(NamedTuple):
    """The state of one episode. It is held in arrays so that compiled code can change it.

    ``open_round`` computes ``published`` and ``student`` from ``clock``. To jump to any round, set the
    clock's round and call it.
    """

    clock: Records
    """One ``CLOCK`` record: the round, from 0, and the seeds of the random students and of the noise."""
    published: Ints
    """Of length 1: the number of published courses. Their ids are the ones below it."""
    student: Singles


@kernel
def open_round(world: World, episode: Episode) -> None:
    """Set ``episode.published`` and ``episode.student`` for the round that the clock shows."""
    clock = episode.clock[0]
    episode.published[0] = published_at(world.growth, clock["round"])
    draw_student(world.population, clock.arrivals_key, clock["round"], episode.student)


@kernel
def prepare_reward(world: World, episode: Episode, student: Singles) -> None:
    """Prepare the reward function for ``student``, so that ``mean_reward`` and the oracle answer for them.

    If the rewards are a table of observed outcomes, the row of the waiting student is used instead.
    """
    clock = episode.clock[0]
    set_student(world.reward, student, clock["round"] / world.horizon)
    select_outcome_row(world.population, world.reward, clock.arrivals_key, clock["round"])


@kernel
def close_round(world: World, episode: Episode, expected: float) -> float:
    """Return a noisy reward whose mean is ``expected``, and open the next round."""
    clock = episode.clock[0]
    reward = noisy(world.noise, expected, random_fraction(clock.noise_key, clock["round"]))
    clock["round"] += 1
    open_round(world, episode)
    return reward


@kernel
def play_round(world: World, episode: Episode, course: int) -> tuple[float, float, float]:
    """Recommend ``course`` to the waiting student, and open the next round.

    Returns the noisy reward, its expected value, and the expected reward of the best published course. The
    last minus the second is the round's regret. The reward function stays prepared for the student just
    served.
    """
    prepare_reward(world, episode, episode.student)
    expected = mean_reward(world.reward, world.tree, course)
    best = best_reward(world.reward, world.tree, episode.published[0], expected)
    return close_round(world, episode, expected), expected, best


@kernel
def step(world: World, episode: Episode, action: Floats) -> tuple[int, int, float, float, float, bool]:
    """Play one round with an action, a vector in [-1, 1] that selects the nearest course.

    Returns the course, the number of courses that were published, the three values of ``play_round``, and
    whether the horizon is reached. If the action is not finite, the course is -1 and no round is played.
    ``action`` is overwritten.
    """
    published = episode.published[0]
    course = resolve(world.tree, published, action)
    if course < 0:
        return -1, published, 0.0, 0.0, 0.0, False
    reward, expected, best = play_round(world, episode, course)
    return course, published, reward, expected, best, episode.clock[0]["round"] >= world.horizon


def waiting_row(cohort: Cohort, clocks: Records, copy: int) -> int:
    """Return the row of the student who is waiting in the episode whose clock is ``clocks[copy]``."""
    return row_at(cohort, clocks[copy].arrivals_key, clocks[copy]["round"])


# If the rewards are a table of observed outcomes, these three answer for the waiting student's row, whichever
# student they are given.


@kernel
def evaluate(world: World, episode: Episode, student: Singles, course: int) -> float:
    """Return the expected reward f(student, course), without playing a round."""
    prepare_reward(world, episode, student)
    return mean_reward(world.reward, world.tree, course)


@kernel
def evaluate_all(
    world: World, episode: Episode, students: Singles, rows: Ints, courses: Ints, values: Floats
) -> None:
    """Set ``values[i]`` to the expected reward of ``courses[i]`` for the student ``students[rows[i]]``."""
    for pair in range(len(values)):
        if pair == 0 or rows[pair] != rows[pair - 1]:
            prepare_reward(world, episode, students[rows[pair]])
        values[pair] = mean_reward(world.reward, world.tree, courses[pair])


@kernel
def ask_oracle(world: World, episode: Episode, student: Singles) -> int:
    """Return the published course with the largest expected reward for ``student``. No round is played."""
    prepare_reward(world, episode, student)
    return best_course(world.reward, world.tree, episode.published[0])[0]
