"""The stacked model as a whole: what it expects of a course, and how its parts learn from a round."""

from mooc_agents.mentor import boosting, calibration, gaussian_process, linear, network, pool, stacking, terms
from mooc_agents.mentor.exploration import bonus
from mooc_agents.mentor.logistic import SMALL, dispersion, logistic, logit_of
from mooc_agents.mentor.state import Model
from mooc_agents.mentor.vectors import add_scaled, clear, dot
from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Singles, kernel, random_bits, random_fraction

_RECENT_SHARE, _SHORTEST_WINDOW, _LONGEST_WINDOW = 0.25, 50.0, 50_000.0
_UPKEEP = 32
"""Rounds between two updates of what depends on all courses."""


@kernel
def kept_share(rounds: int) -> float:
    """The factor by which a round shrinks older evidence, so that about the last quarter of it counts."""
    return 1.0 - 1.0 / min(_RECENT_SHARE * rounds + _SHORTEST_WINDOW, _LONGEST_WINDOW)


@kernel
def set_student(model: Model, student: Singles) -> None:
    """Prepare to predict for a student."""
    terms.encode(model.student, student)
    clear(model.linear.coefficients)
    linear.add_coefficients(model.linear, model.student, model.linear.shared.mean, model.linear.coefficients)
    network.set_coefficients(model.network, model.student.terms)


@kernel
def logits_of(
    model: Model, student: Singles, course_terms: Singles, slot: int, course: int
) -> tuple[float, ...]:
    """Return each part's logit for a course, whose slot is -1 if it has none. It follows ``set_student``.

    The linear model stands in for a part that does not know the course.
    """
    plain, local = 0.0 + dot(model.linear.coefficients, course_terms, len(course_terms)), -1
    if slot >= 0 and model.pool.records[slot].rewards:
        plain += linear.bias_of(model.linear, slot)[0]
        plain += linear.slopes_of(model.linear, model.student, slot)[0]
        local = model.pool.records[slot].local
    elif slot < 0 and course < len(model.pool.ledger):
        entry = model.pool.ledger[course]
        plain += entry.evidence / (entry.information + 1.0 / model.linear.own_prior[0].bias)
    curved = smooth = boosted = plain
    if len(model.network.output.weights):
        curved = dot(model.network.coefficients, course_terms, len(course_terms))
    if 0 <= local < len(model.processes.counts):
        mean = gaussian_process.predict(
            model.processes, local, model.student.terms, model.settings[0].length_scale
        )
        smooth = logit_of(min(max(mean, SMALL), 1.0 - SMALL))
    if 0 <= local < len(model.ensembles.cycles):
        boosted = boosting.predict(model.ensembles, local, student, model.ensembles.nodes.shape[1])
    return plain, curved, smooth, boosted


@kernel
def renew_bonus(model: Model, slot: int) -> None:
    record, courses = model.pool.records[slot], model.pool.counts[0].used
    seen, variance = (record.plays, record.rewards, record.earned), model.linear.own_prior[0].bias
    record.bonus = bonus(seen, courses, variance, model.settings[0], model.summary[0])


@kernel
def admit(model: Model, tree: Tree, published: int, course: int, draws: int) -> int:
    """Give the free slots to published courses. Return the slot of ``course``, which gets one if need be."""
    while True:
        missing = pool.next_missing(model.pool, published)
        if missing < 0:
            slot = pool.find(model.pool, course)
            if slot >= 0:
                return slot
            missing = course
        slot = pool.free_slot(model.pool, model.linear.biases, draws)
        pool.fill_slot(model.pool, model.linear.biases, slot, missing)
        start_slot(model, tree, slot)
        renew_bonus(model, slot)


@kernel
def start_slot(model: Model, tree: Tree, slot: int) -> None:
    """Compute the terms of the course in a slot, and forget its own slopes."""
    terms.encode_course(model.course, tree, model.pool.courses[slot], model.point)
    clear(model.course_terms[slot])
    add_scaled(model.course_terms[slot], 1.0, model.course.terms, len(model.course.terms))
    linear.forget_slopes(model.linear, slot)


@kernel
def recall(model: Model, tree: Tree, index: int) -> tuple[Singles, int]:
    """Encode the student of a round in memory. Return its course's terms, and its slot or -1."""
    past = model.memory.rounds[index]
    terms.encode(model.student, model.memory.students[index])
    if past.course < len(model.pool.ledger):  # It may have lost its slot, and got another.
        past.slot = max(pool.find(model.pool, past.course), 0)
    if model.pool.courses[past.slot] == past.course:
        return model.course_terms[past.slot], int(past.slot)
    terms.encode_course(model.course, tree, past.course, model.point)
    return model.course.terms, -1


@kernel
def learn(
    model: Model, tree: Tree, published: int, student: Singles, slot: int, reward: float, draws: int
) -> None:
    """Learn from a new round, of the course in ``slot``."""
    settings, summary, record = model.settings[0], model.summary[0], model.pool.records[slot]
    set_student(model, student)
    logits, number = logits_of(model, student, model.course_terms[slot], slot, 0), model.memory.added[0]
    predicted, share = stacking.predict(model.stack, logits), 1.0 - kept_share(number)
    error = reward - logistic(predicted)
    summary.squared_error += share * (error * error + SMALL**2 - summary.squared_error)
    summary.softness += share * (reward * (1.0 - reward) - summary.softness)
    penalty = settings.stacking_penalty * dispersion(summary)
    stacking.learn(model.stack, logits, reward, kept_share(number), penalty)
    calibration.note(model.calibration, predicted, reward, number + 1)

    index, model.memory.added[0] = number % len(model.memory.rounds), number + 1
    past = model.memory.rounds[index]
    past.course, past.previous, past.slot = model.pool.courses[slot], record.newest, slot
    past.reward, summary.plays = reward, max(summary.plays, number + 1.0)
    for feature in range(len(student)):
        model.memory.students[index, feature] = student[feature]
    record.newest, record.rewards, record.earned = number, record.rewards + 1.0, record.earned + reward
    record.plays = max(record.plays, record.rewards)
    room = max(len(model.processes.counts), len(model.ensembles.cycles))
    pool.offer_local_models(model.pool, slot, room, number + 1)

    learn_scaled(model, model.course_terms[slot], slot, reward)
    if len(model.network.output.weights):
        _train_network(model, tree, random_bits(draws, 2))
    if 0 <= record.local < len(model.ensembles.cycles):
        rate, penalty = settings.learning_rate, settings.leaf_penalty * summary.squared_error
        seed = random_bits(draws, 0) >> 1
        boosting.learn(model.ensembles, record.local, model.memory, record.rewards, rate, penalty, seed)
    changed = range(slot, slot + 1)
    if number % _UPKEEP == 0:
        changed = range(model.pool.counts[0].used)
        own_share = linear.own_share(len(model.course.scales), published)
        linear.fit_bias_variance(model.linear, len(changed), settings.bias_variance, own_share)
    for each in changed:
        renew_bonus(model, each)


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
        # Recent rounds are drawn more often, or a change in the world would be drowned by the past.
        age = int(kept * random_fraction(draws, step) ** 2) if step else 0
        index = (memory.added[0] - 1 - age) % len(memory.rounds)
        course_terms, reward = recall(model, tree, index)[0], memory.rounds[index].reward
        network.learn(model.network, model.student.terms, course_terms, reward, settings.network_rate, decay)
