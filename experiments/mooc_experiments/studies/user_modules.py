"""A user's module, with the modules beside it that it imports, held as text.

Runs import from this text and not from the disk. So a worker needs no shared folder, and a file that is
edited during a study cannot put new results under the old key.
"""

import ast
import hashlib
import importlib.abc
import importlib.machinery
import importlib.util
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

OUR_PACKAGES = ("mooc_bandit_env", "mooc_agents", "mooc_experiments")

_swapping = threading.RLock()


def is_installed(path: str | Path) -> bool:
    """Whether a file belongs to Python or to an installed library, which workers have too."""
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(Path(path).is_relative_to(home) for home in homes)


@dataclass(frozen=True)
class Sources(importlib.abc.MetaPathFinder, importlib.abc.SourceLoader):  # type: ignore[misc]
    """Modules as ``{name: (path, text)}``, and the importer that serves them.

    What no import statement names, or has no source, is left to Python to find under ``root``.
    """

    files: dict[str, tuple[str, bytes]]
    root: str | None = None

    def digest(self) -> str:
        texts = sorted((name, text.replace(b"\r\n", b"\n")) for name, (_, text) in self.files.items())
        return hashlib.sha256(repr(texts).encode()).hexdigest()

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Let ``import`` find fresh copies of these modules; afterwards, put back what was loaded before."""
        with _swapping:
            hidden = {name: sys.modules.pop(name) for name in self.files if name in sys.modules}
            sys.meta_path.insert(0, self)
            if added := self.root is not None and self.root not in sys.path:
                sys.path.append(str(self.root))
        try:
            yield
        finally:
            with _swapping:
                sys.meta_path.remove(self)
                if added and self.root in sys.path:
                    sys.path.remove(self.root)
                for name in self.files:
                    sys.modules.pop(name, None)
                # A copy left by a run on another thread is not the user's to put back.
                sys.modules.update({name: old for name, old in hidden.items() if not _is_copy(old)})

    def load(self, name: str) -> ModuleType:
        """Import a module, inside ``importable``."""
        with _swapping:
            return importlib.import_module(name)

    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        if fullname not in self.files:
            return None
        return importlib.util.spec_from_file_location(fullname, self.get_filename(fullname), loader=self)

    def get_filename(self, fullname: str) -> str:
        return self.files[fullname][0]

    def get_data(self, path: str) -> bytes:
        texts = dict(self.files.values())
        return texts[path] if path in texts else Path(path).read_bytes()


def _is_copy(module: ModuleType) -> bool:
    return isinstance(getattr(module, "__loader__", None), Sources)


def find_root(module: str, folders: Sequence[Path]) -> Path | None:
    """The first folder with the source of ``module``: one of ``folders``, or where Python would look."""
    roots = [*folders, *(Path(entry).absolute() for entry in sys.path)]
    with suppress(ImportError, ValueError):
        # An editable install may be known only to an import hook.
        if (spec := importlib.util.find_spec(module.partition(".")[0])) and spec.origin:
            roots.append(Path(spec.origin).parents[1 if spec.submodule_search_locations else 0])
    return next((root for root in roots if _file_of(module, root)), None)


def collect(module: str, root: Path) -> Sources:
    """``module`` and all that it imports from under ``root``; of an installed library, only its package."""
    package = module.partition(".")[0]
    alone = is_installed(root)
    files: dict[str, tuple[str, bytes]] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        foreign = top != package and (alone or top in OUR_PACKAGES or top in sys.stdlib_module_names)
        if name in files or foreign or not (path := _file_of(name, root)):
            continue
        files[name] = (str(path), path.read_bytes())
        waiting += _imports(files[name][1], name if path.stem == "__init__" else name.rpartition(".")[0])
        waiting += _parents(name)
    for parent in {parent for name in files for parent in _parents(name)} - files.keys():
        files[parent] = (str(root.joinpath(*parent.split("."), "__init__.py")), b"")
    return Sources(files, str(root))


def _file_of(module: str, root: Path) -> Path | None:
    base = root.joinpath(*module.split("."))
    for path in (base / "__init__.py", base.parent / f"{base.name}.py"):
        with suppress(OSError):
            if path.is_file():
                return path
    return None


def _parents(module: str) -> list[str]:
    parts = module.split(".")
    return [".".join(parts[:length]) for length in range(1, len(parts))]


def _imports(text: bytes, package: str) -> Iterator[str]:
    """Every name in an import statement that may be a module."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return  # Importing the file reports this, with its name and line.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names if alias.name != "*"))
