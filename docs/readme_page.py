"""A hook of MkDocs that makes the README the site's first page, and adds the changelog."""

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: Any) -> Files:
    readme = (_ROOT / "README.md").read_text("utf-8")
    content = readme.replace("](docs/", "](")
    for name in ("LICENSE", "CITATION.cff"):  # As text files, a browser shows them.
        content = content.replace(f"]({name})", f"]({name}.txt)")
        files.append(File.generated(config, f"{name}.txt", abs_src_path=str(_ROOT / name)))
    changes = (_ROOT / "CHANGELOG.md").read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "CHANGELOG.md", content=changes))
    files.append(File.generated(config, "index.md", content=content))
    return files
