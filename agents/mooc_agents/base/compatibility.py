"""Whether what an agent has learnt still holds in another environment, for ``load`` and ``attach``."""

from dataclasses import replace
from typing import Any

from mooc_agents.base.problem import Problem
from mooc_agents.base.translation import are_numbered, comparable, difference, translate
from mooc_bandit_env.catalog import state_of
from mooc_bandit_env.encoding import read_encodings


def environment_signature(problem: Problem, courses_seen: int) -> dict[str, Any]:
    """Describe what an agent relies on: the students' features, and the courses that it has seen."""
    courses = max(problem.catalog.size, courses_seen)
    return {
        "context_dim": problem.context_dim,
        "student_encoding": [each.as_json() for each in problem.encoding],
        "courses": courses,
        "catalog": state_of(problem.catalog).fingerprint(courses),
        "titles": _titles(problem),
    }


def _titles(problem: Problem) -> list[str]:
    listing = state_of(problem.catalog).listing if problem.has_real_rewards else None
    return [listing.title(course) for course in range(len(listing.rows))] if listing else []


def adapted(subject: str, signature: dict[str, Any], problem: Problem) -> Problem:
    """Return ``problem`` as the agent with this signature must see it, so that what it learnt still holds.

    Raises ``ValueError``, with a message that begins with ``subject``, if there is no sure way.
    """
    _check_courses(subject, signature, problem)
    learnt, offered = read_encodings(signature.get("student_encoding", [])), problem.encoding
    is_named = learnt and offered and not are_numbered([feature.name for feature in learnt])
    if signature["context_dim"] != problem.context_dim and not is_named:
        raise ValueError(
            f"{subject} with students of {signature['context_dim']} features, and these have "
            f"{problem.context_dim}; give it the same features, or set context_dim to that"
        )
    try:
        translation = translate(learnt, offered) if learnt and offered else None
    except ValueError as error:
        raise ValueError(
            f"{subject} with other features of students: {error}; give the table the same columns, "
            "categories and units, or start a new agent"
        ) from None
    return replace(problem, encoding=learnt or offered, translation=translation)


def _check_courses(subject: str, signature: dict[str, Any], problem: Problem) -> None:
    titles = signature.get("titles", []), _titles(problem)
    old, new = comparable(*titles)
    changed = [course for course, (was, now) in enumerate(zip(old, new, strict=False)) if was != now]
    has_moved = not {old[course] for course in changed}.isdisjoint(new[course] for course in changed)
    are_labels = all(title.isdecimal() for own in titles for title in own)
    are_named = old and new and (are_labels or not any(map(are_numbered, titles)))
    # A course with features of its own is still the same one if only its title was edited.
    are_edited = problem.catalog.feature_names and len(changed) < len(old)
    if has_moved or (are_named and old != new and not are_edited):
        gone, added = (
            [title for title, name in zip(own, names, strict=True) if name not in others]
            for own, names, others in ((titles[0], old, set(new)), (titles[1], new, set(old)))
        )
        found = difference(gone, added) or f"{titles[1][changed[0]]!r} is where {titles[0][changed[0]]!r} was"
        raise ValueError(f"{subject} with other courses: {found}; give it the same courses in the same order")
    if (
        signature["courses"] > problem.most_courses
        or state_of(problem.catalog).fingerprint(signature["courses"]) != signature["catalog"]
    ):
        same = "world_seed and course_dim, or the same table, features and added courses"
        same = "embeddings of the courses, in the same order" if problem.catalog.shares_space else same
        raise ValueError(f"{subject} with another catalogue; make the environment with the same {same}")
