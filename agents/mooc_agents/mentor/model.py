"""The stacked model as a whole: what it expects of a course, and how its parts learn from a round."""

import math

from mooc_agents.mentor import boosting, calibration, gaussian_process, linear, network, pool, stacking, terms
from mooc_agents.mentor.logistic import logistic, logit_of
from mooc_agents.mentor.state import Model
from mooc_agents.mentor.vectors import add_scaled, clear, dot
from mooc_bandit_env.catalog import Tree, locate
from mooc_bandit_env.compiled import Record, Singles, kernel, random_below, random_bits

_LEAST_CHANCE = 0.01
"""A Gaussian process can predict any number, so its mean is kept this far from 0 and 1."""
_ERRORS_WINDOW, _LEAST_SQUARED_ERROR = 500, 1e-4
_RECENT_SHARE, _SHORTEST_WINDOW, _LONGEST_WINDOW = 0.25, 50.0, 50_000.0
_UPKEEP = 32
"""Rounds between two updates of what depends on all courses."""
_MOST_BIAS_VARIANCE = 9.0


@kernel
def kept_share(rounds: int) -> float:
    """The factor by which a round shrinks older evidence, so that about the last quarter of it counts."""
    return 1.0 - 1.0 / min(_RECENT_SHARE * rounds + _SHORTEST_WINDOW, _LONGEST_WINDOW)


@kernel
def dispersion(summary: Record) -> float:
    """The variance of rewards, as a share of that of pass-or-fail rewards with the same mean."""
    return float(summary["squared_error"] / (summary["squared_error"] + summary["softness"]))


@kernel
def set_student(model: Model, student: Singles) -> None:
    """Prepare to predict for a student."""
    terms.encode(model.student, student)
    clear(model.linear.coefficients)
    linear.add_coefficients(model.linear, model.student, model.linear.shared.mean, model.linear.coefficients)
    network.set_coefficients(model.network, model.student.terms)


@kernel
def set_course(model: Model, tree: Tree, course: int) -> None:
    """Set ``point`` and ``course.terms``."""
    locate(tree, course, model.point)
    terms.encode(model.course, model.point)


@kernel
def logits_of(model: Model, student: Singles, course_terms: Singles, slot: int) -> tuple[float, ...]:
    """Return each part's logit for a course, whose slot is -1 if it has none. It follows ``set_student``.

    The linear model stands in for a part that does not know the course.
    """
    plain, local = 0.0 + dot(model.linear.coefficients, course_terms, len(course_terms)), -1
    if slot >= 0 and model.pool.records[slot].rewards:
        plain += (
            linear.bias_of(model.linear, slot)[0] + linear.slopes_of(model.linear, model.student, slot)[0]
        )
        local = model.pool.records[slot].local
    curved = smooth = boosted = plain
    if len(model.network.output.weights):
        curved = dot(model.network.coefficients, course_terms, len(course_terms))
    if 0 <= local < len(model.processes.counts):
        mean = gaussian_process.predict(
            model.processes, local, model.student.terms, model.settings[0].length_scale
        )
        smooth = logit_of(min(max(mean, _LEAST_CHANCE), 1.0 - _LEAST_CHANCE))
    if 0 <= local < len(model.ensembles.cycles):
        boosted = boosting.predict(model.ensembles, local, student, model.ensembles.nodes.shape[1])
    return plain, curved, smooth, boosted


@kernel
def bonus(model: Model, plays: float, rewards: float, earned: float) -> float:
    """A multiple of the standard error of a course's mean reward, which is added to it in choosing.

    As in MOSS (Audibert and Bubeck, 2009), the multiple is small once a course has had its share of the plays.
    As in KL-UCB, the error is small for a course that has never paid, so one success is soon followed up.
    """
    settings, share = model.settings[0], (model.summary[0].plays + 1.0) / model.pool.counts[0].used
    neglect = math.log(1.0 + settings.neglect * share / (plays + 1.0))
    mean = (earned + settings.optimism * neglect) / (rewards + 2.0 * settings.optimism * neglect)
    slope = mean * (1.0 - mean)
    precision = plays / (dispersion(model.summary[0]) * slope) + 1.0 / (
        model.linear.own_prior[0].bias * slope * slope
    )
    return float(settings.exploration * math.sqrt(neglect / precision))


@kernel
def renew_bonus(model: Model, slot: int) -> None:
    record = model.pool.records[slot]
    record.bonus = bonus(model, record.plays, record.rewards, record.earned)


@kernel
def admit(model: Model, tree: Tree, published: int, course: int, draws: int) -> int:
    """Give the free slots to published courses, and then one to ``course`` if it has none. Return that one."""
    while True:
        missing = pool.next_missing(model.pool, published)
        if missing < 0:
            slot = pool.find(model.pool, course)
            if slot >= 0:
                return slot
            missing = course
        slot = pool.add(model.pool, missing, draws)
        start_slot(model, tree, slot)
        renew_bonus(model, slot)


@kernel
def start_slot(model: Model, tree: Tree, slot: int) -> None:
    """Compute the terms of the course in a slot, and forget its own bias and slopes."""
    set_course(model, tree, model.pool.courses[slot])
    clear(model.course_terms[slot])
    add_scaled(model.course_terms[slot], 1.0, model.course.terms, len(model.course.terms))
    linear.forget_course(model.linear, slot)


@kernel
def recall(model: Model, tree: Tree, index: int) -> tuple[Singles, int]:
    """Encode the student of a round in memory. Return its course's terms, and its slot or -1."""
    past = model.memory.rounds[index]
    terms.encode(model.student, model.memory.students[index])
    if model.pool.courses[past.slot] == past.course:
        return model.course_terms[past.slot], int(past.slot)
    set_course(model, tree, past.course)
    return model.course.terms, -1


@kernel
def learn(model: Model, tree: Tree, student: Singles, slot: int, reward: float, draws: int) -> None:
    """Learn from a new round, of the course in ``slot``."""
    settings, summary, record = model.settings[0], model.summary[0], model.pool.records[slot]
    set_student(model, student)
    logits, number = logits_of(model, student, model.course_terms[slot], slot), model.memory.added[0]
    predicted, share = stacking.predict(model.stack, logits), 1.0 / min(number + 10, _ERRORS_WINDOW)
    summary.squared_error += share * (
        (reward - logistic(predicted)) ** 2 + _LEAST_SQUARED_ERROR - summary.squared_error
    )
    summary.softness += share * (reward * (1.0 - reward) - summary.softness)
    stacking.learn(
        model.stack,
        logits,
        reward,
        kept_share(number),
        settings.stacking_penalty * dispersion(model.summary[0]),
    )
    calibration.note(model.calibration, predicted, reward, number + 1)

    index, model.memory.added[0] = number % len(model.memory.rounds), number + 1
    past = model.memory.rounds[index]
    past.course, past.previous, past.slot = model.pool.courses[slot], record.newest, slot
    past.reward, summary.plays = reward, max(summary.plays, number + 1.0)
    for feature in range(len(student)):
        model.memory.students[index, feature] = student[feature]
    record.newest, record.rewards, record.earned = number, record.rewards + 1.0, record.earned + reward
    record.plays = max(record.plays, record.rewards)
    _offer_local_models(model, record)

    learn_scaled(model, model.course_terms[slot], slot, reward)
    if len(model.network.output.weights):
        _train_network(model, tree, random_bits(draws, 2))
    if 0 <= record.local < len(model.ensembles.cycles):
        rate, penalty = settings.learning_rate, settings.leaf_penalty * summary.squared_error
        boosting.learn(
            model.ensembles,
            record.local,
            model.memory,
            record.rewards,
            rate,
            penalty,
            random_bits(draws, 0) >> 1,
        )
    renew_bonus(model, slot)
    if number % _UPKEEP == 0:
        _fit_bias_variance(model)
        for each in range(model.pool.counts[0].used):
            renew_bonus(model, each)


@kernel
def _offer_local_models(model: Model, record: Record) -> None:
    """Where there are too few for all courses, they go to the first that have paid, and been played much."""
    counts, room = model.pool.counts[0], max(len(model.processes.counts), len(model.ensembles.cycles))
    is_proven = record.earned >= 1.0 and record.rewards * counts.used >= model.memory.added[0]
    if record.local < 0 and counts.local < room and (counts.used <= room or is_proven):
        record.local, counts.local = counts.local, counts.local + 1


@kernel
def learn_scaled(model: Model, course_terms: Singles, slot: int, reward: float) -> None:
    """Teach a round of the student in hand to the parts that work on scaled features."""
    linear.learn(model.linear, model.student, course_terms, slot, reward, dispersion(model.summary[0]))
    local = model.pool.records[slot].local if slot >= 0 else -1
    if 0 <= local < len(model.processes.counts):
        student, settings = model.student.terms, model.settings[0]
        error = reward - gaussian_process.predict(model.processes, local, student, settings.length_scale)
        gaussian_process.learn(model.processes, local, student, error, settings.kernel_noise)


@kernel
def _train_network(model: Model, tree: Tree, draws: int) -> None:
    """Take a step on the newest round, and on a few remembered ones."""
    settings, memory = model.settings[0], model.memory
    kept = min(memory.added[0], len(memory.rounds))
    decay = settings.network_decay * dispersion(model.summary[0]) / kept
    for step in range(int(settings.replays), -1, -1):
        # Every fourth replay is recent, or a change in the world would be drowned by the past.
        age = random_below(draws, step, kept if step % 4 else 1 + kept // 16) if step else 0
        index = (memory.added[0] - 1 - age) % len(memory.rounds)
        course_terms, reward = recall(model, tree, index)[0], memory.rounds[index].reward
        network.learn(model.network, model.student.terms, course_terms, reward, settings.network_rate, decay)


@kernel
def _fit_bias_variance(model: Model) -> None:
    """One step of MacKay's rule for a prior variance, with two imagined courses that bear out the first guess.

    It has a floor, since a variance of 0 would end the bonus and could never be corrected.
    """
    prior, share = model.linear.own_prior[0], model.summary[0].own_share
    first_guess = share * model.settings[0].bias_variance
    squares, known = 2.0 * first_guess, 2.0
    for slot in range(model.pool.counts[0].used):
        mean, variance = linear.bias_of(model.linear, slot)
        squares, known = squares + mean * mean, known + 1.0 - variance / prior.bias
    prior.bias = min(max(squares / known, share * first_guess), _MOST_BIAS_VARIANCE)
