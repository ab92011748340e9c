"""``mooc-bandit data``."""

from typing import Annotated

import typer


def command(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="The data sets to download, or all.")
    ] = None,
) -> None:
    """List the public data sets with their credit and terms, or download and check the named ones."""
    from mooc_bandit_env import data
    from mooc_experiments.cli.terminal import say, show_rows

    if not names:
        rows = []
        for name, source in data.DATASETS.items():
            is_whole = data.is_downloaded(name)
            state = "missing" if not is_whole else "damaged" if data.unsound_files(name) else "ready"
            use = "tuning" if source.for_tuning else "scoring"
            rows.append(
                (name, state, use, f"{source.students:,} {source.summary}", source.credit, source.terms)
            )
        show_rows(("Name", "State", "For", "Students and courses", "Credit", "Terms"), rows)
        say(f"Folder: {data.data_folder()} (MOOC_BANDIT_DATA names another).")
        say("`mooc-bandit data NAME...` downloads those, and `mooc-bandit data all` all of them.")
        return
    wanted = [each for name in names for each in (data.DATASETS if name == "all" else [name])]
    folders = {name: data.dataset_files(name)[0].parent for name in wanted}
    for name, folder in folders.items():
        source = data.DATASETS[name]
        say(f"{name}: {source.credit}. Terms: {source.terms}.")
        data.download(name, progress=True)
        say(f"{name} is ready and checked, in {folder}")
