"""``mooc-bandit fit``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mooc_experiments.cli.log_options import takes_a_log


@takes_a_log
def command(
    request: Any,
    credit: str | None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to save the world.")] = Path("world.npz"),
    seed: Annotated[int, typer.Option(min=0, help="Seeds the split into folds.")] = 0,
) -> None:
    """Fit a world to a log of who took which course and how it went."""
    from mooc_bandit_env.worlds import check_destination, save_world
    from mooc_experiments.cli.log_summary import show_assessment, show_log
    from mooc_experiments.cli.terminal import say
    from mooc_experiments.fitting import assess, encode_log, fit_log, population_of, world_of

    check_destination(out)
    rows = encode_log(request)
    show_log(rows, credit)
    fit = fit_log(rows, seed)
    world = world_of(rows, fit.knots, fit.weights, credit)
    out.parent.mkdir(parents=True, exist_ok=True)
    save_world(world, out)
    show_assessment(rows, assess(rows, fit, population_of(rows)))
    say(f"Saved {out}. Compare agents in it with: mooc-bandit run --env world={out} --out DIR")
