"""``mooc-bandit replay``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mooc_experiments.cli.log_options import keep_to_one_thread, takes_a_log


@takes_a_log
def command(
    agents: Annotated[
        str, typer.Option(metavar="A,B", help="Built-in names, or my_module:MyAgent.")
    ] = "rht,dsrht,acr,hct,random",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="AGENT.KEY=VALUE", help="A setting, such as rht.n_slices=1. Repeatable."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the agents, the order and the rejections.")] = 0,
    shuffle: Annotated[bool, typer.Option("--shuffle/--in-order", help="The order of the rows.")] = True,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the scores as CSV.")] = None,
    **options: Any,
) -> None:
    """Score agents on a log itself, by rejection replay and, with propensities, by weighting."""
    keep_to_one_thread()
    from mooc_bandit_env.data.logs import read_log
    from mooc_experiments.cli.log_summary import show_log, show_scores
    from mooc_experiments.cli.options import agent_options, request_from
    from mooc_experiments.cli.terminal import say
    from mooc_experiments.replay import agents_to_replay, check_scores_file, replay_all, write_scores

    replayed, request = agents_to_replay(agents, agent_options(settings or [])), request_from(options)
    if out:
        check_scores_file(out)
    rows = read_log(request)
    show_log(rows, request.credit)
    scores = replay_all(replayed, rows, seed, say, shuffle=shuffle)
    show_scores(rows, scores)
    if out:
        write_scores(scores, out)
