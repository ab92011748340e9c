"""A hook of MkDocs that makes the README the site's first page."""

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: Any) -> Files:
    readme = (_ROOT / "README.md").read_text("utf-8")
    content = readme.replace("](docs/", "](").replace("](LICENSE)", "](LICENSE.txt)")
    files.append(File.generated(config, "index.md", content=content))
    files.append(File.generated(config, "LICENSE.txt", abs_src_path=str(_ROOT / "LICENSE")))
    return files
