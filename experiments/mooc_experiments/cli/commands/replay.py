"""``mooc-bandit replay``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from mooc_experiments.cli.log_options import takes_a_log

_AGENTS = "rht,dsrht,acr,hct,random"


@takes_a_log
def command(
    request: Any,
    credit: str | None,
    agents: Annotated[
        str, typer.Option(metavar="A,B", help="Built-in names, or my_module:MyAgent.")
    ] = _AGENTS,
    recommender: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Score this saved Recommender, in place of new agents."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="AGENT.KEY=VALUE", help="A setting, such as rht.n_slices=1. Repeatable."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the agents, the order and the rejections.")] = 0,
    shuffle: Annotated[bool, typer.Option("--shuffle/--in-order", help="The order of the rows.")] = True,
    random_offers: Annotated[
        bool,
        typer.Option(
            "--random-offers", help="The log's offers ignored the student, so it needs no propensities."
        ),
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the scores as CSV.")] = None,
) -> None:
    """Score agents on a log itself, by rejection replay and weighting; or score a saved recommender."""
    from mooc_experiments.cli.log_summary import show_log, show_scores
    from mooc_experiments.cli.options import agent_options
    from mooc_experiments.cli.terminal import say
    from mooc_experiments.fitting import encode_log
    from mooc_experiments.replay import agents_to_replay, check_scores_file, replay_all, write_scores

    request = replace(request, random_offers=random_offers)
    if recommender:
        own = {"agents": agents != _AGENTS, "set": settings, "seed": seed, "in_order": not shuffle}
        _score_recommender(recommender, request, own, out)
        return
    replayed = agents_to_replay(agents, agent_options(settings or []))
    if out:
        check_scores_file(out)
    rows = encode_log(request, as_served=True)
    request.require_propensities(len(rows.taken) * (rows.propensities is None))
    show_log(rows, credit)
    scores = replay_all(replayed, rows, seed, say, shuffle=shuffle)
    show_scores(rows, scores)
    if out:
        write_scores(scores, out)


def _score_recommender(path: Path, request: Any, for_agents: dict[str, Any], out: Path | None) -> None:
    from mooc_agents.recommender import Recommender, evaluate_log
    from mooc_experiments.cli.terminal import say, show_notes
    from mooc_experiments.replay import check_scores_file, write_evaluation

    fixed = {
        name: getattr(request, name)
        for name in ("courses", "student_features", "course_features", "reward_range")
    }
    for name in (name for name, value in (for_agents | fixed).items() if value):
        raise ValueError(
            f"--{name.replace('_', '-')} does not go with --recommender, which is scored as it was saved, "
            "with its own courses, features and range of rewards; leave it out"
        )
    if out:
        check_scores_file(out)
    recommender = Recommender.load(path)
    result = evaluate_log(recommender, request)
    say(repr(recommender))
    show_notes(result.notes)
    say(str(result))
    for warning in result.warnings:
        say(f"warning: {warning}")
    if out:
        write_evaluation(path.name, result, out)
