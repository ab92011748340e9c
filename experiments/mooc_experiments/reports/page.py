"""Sections to one self-contained HTML page."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from mooc_bandit_env.storage import atomic_file
from mooc_experiments.reports.parts import Section


def write_page(path: Path, title: str, sections: Sequence[Section], **extras: Any) -> None:
    """``extras`` may give ``lead``, ``warnings``, ``failures``, ``study`` and ``versions``."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = environment.from_string(Path(__file__).with_name("page.html.jinja").read_text("utf-8"))
    with atomic_file(path) as file:
        file.write(template.render(title=title, sections=sections, **extras).encode(errors="replace"))
