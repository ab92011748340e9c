"""``mooc-bandit explain``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


def command(
    agent: Annotated[
        str, typer.Argument(metavar="AGENT", help="rht, dsrht, hct, acr, or your TreeAgent as module:Class.")
    ] = "rht",
    out: Annotated[
        Path | None,
        _option(
            "--out", "PATH", "A folder, an .html file, or a .gif for slides; by default explain-AGENT.html."
        ),
    ] = None,
    settings: Annotated[
        list[str] | None, _option("--set", "KEY=VALUE", "A setting of the agent, such as k2=0.5. Repeatable.")
    ] = None,
    env: Annotated[
        list[str] | None,
        _option("--env", "KEY=VALUE", "courses, growth, noise, noise_width or world_seed. Repeatable."),
    ] = None,
    horizon: Annotated[
        str | None, _option("--horizon", "N", "Rounds; 2,000 by default, 5,000 at most.")
    ] = None,
    seed: Annotated[int, _option("--seed", "N", "Drives the students, the noise and the agent's coins.")] = 0,
) -> None:
    """Write a page that shows an agent's tree learning on the toy world, round by round. It works offline."""
    from mooc_experiments.cli.options import env_options, typed_count
    from mooc_experiments.studies import find_agent
    from mooc_experiments.teaching import lesson_for, record, save_animation, write_page

    with find_agent(agent).loaded() if ":" in agent else nullcontext(agent) as kind:
        name = lesson_for(kind).title.casefold()
        path = _target(out or Path(), name)
        given = {"horizon": typed_count(horizon), **_settings(settings or [], name)}
        recording = record(kind, seed=seed, env=env_options(env or []), **given)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.casefold() == ".gif":
        save_animation(recording, path)
    else:
        write_page(recording, path)
    print(f"Wrote {path}; open it in a browser.")


def _target(out: Path, agent: str) -> Path:
    out = out.expanduser()
    if out.is_dir() or not out.suffix:
        return out / f"explain-{agent}.html"
    if out.suffix.casefold() not in (".html", ".htm", ".gif"):
        raise ValueError(f"--out takes a folder, an .html file or a .gif file, got {str(out)!r}")
    return out


def _settings(pairs: list[str], agent: str) -> dict[str, Any]:
    from mooc_experiments.cli.options import typed_value

    settings = {}
    for pair in pairs:
        text, equals, value = pair.partition("=")
        key = text.strip().removeprefix(f"{agent}.")  # As ``run`` spells it.
        if not equals or key in ("", "agent", "seed", "env"):
            raise ValueError(f"--set takes a setting of the agent as KEY=VALUE, such as k2=0.5, got {pair!r}")
        settings[key] = typed_value(value)
    return settings
