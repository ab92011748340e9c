"""``mooc-bandit fit``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mooc_experiments.cli.log_options import keep_to_one_thread, takes_a_log


@takes_a_log
def command(
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to save the world.")] = Path("world.npz"),
    seed: Annotated[int, typer.Option(min=0, help="Seeds the split into folds.")] = 0,
    **options: Any,
) -> None:
    """Fit a world to a log of who took which course and how it went."""
    keep_to_one_thread()
    from mooc_bandit_env.data import check_destination, save_world
    from mooc_bandit_env.data.logs import assess, fit_log, read_log, world_of
    from mooc_experiments.cli.log_summary import show_assessment, show_log
    from mooc_experiments.cli.options import request_from
    from mooc_experiments.cli.terminal import say

    request = request_from(options)
    check_destination(out)
    rows = read_log(request)
    show_log(rows, request.credit)
    fit = fit_log(rows, seed)
    world = world_of(rows, fit.knots, fit.weights, request.credit)
    out.parent.mkdir(parents=True, exist_ok=True)
    save_world(world, out)
    show_assessment(rows, assess(rows, fit, world.students))
    say(f"Saved {out}. Compare agents in it with: mooc-bandit run --env world={out} --out DIR")
