"""The rules of docs/architecture.md that import-linter cannot state."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = {path.name: path for path in (ROOT / "mooc_bandit_env", *ROOT.glob("*/mooc_*s"))}
SOURCES = {
    ".".join(file.relative_to(root.parent).with_suffix("").parts): ast.parse(file.read_text("utf-8"))
    for root in PACKAGES.values()
    for file in root.rglob("*.py")
}
OF_NAMED_TUPLES = {"_replace", "_asdict", "_fields", "_make"}
OF_LIBRARIES = {
    "_cache",
    "_rebuild",
    "_reduce",
    "_exit",
    "_module_pass_manager",
    "_pass_builder",
    "_getvalue",
}


def folder_of(module):
    """A package's top-level part."""
    return ".".join(module.split(".")[:2])


def nodes(kind):
    return [
        (module, node)
        for module, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, kind)
    ]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_another_folder_is_entered_only_through_its_init():
    faults = [
        f"{module}: from {node.module}"
        for module, node in nodes(ast.ImportFrom)
        if not node.level and node.module.partition(".")[0] in PACKAGES
        if node.module.split(".")[:2] != module.split(".")[:2]
        if node.module != folder_of(node.module) or any(is_private(each.name) for each in node.names)
    ]
    assert not faults, faults


def test_an_underscored_attribute_is_used_only_in_the_folder_that_defines_it():
    defined = {(folder_of(module), node.name) for module, node in nodes(ast.FunctionDef)}
    for kind, field in ((ast.Attribute, "attr"), (ast.Name, "id")):
        stores = [(module, node) for module, node in nodes(kind) if isinstance(node.ctx, ast.Store)]
        defined |= {(folder_of(module), getattr(node, field)) for module, node in stores}
    faults = [
        f"{module}: {ast.unparse(node)}"
        for module, node in nodes(ast.Attribute)
        if is_private(node.attr) and node.attr not in OF_NAMED_TUPLES | OF_LIBRARIES
        if ast.unparse(node.value) not in ("self", "cls", "super()")
        if (folder_of(module), node.attr) not in defined
    ]
    assert not faults, faults


def test_no_module_imports_a_name_back_from_the_init_that_imports_it():
    faults = [
        f"{module}: {each.name} from {node.module}"
        for module, node in nodes(ast.ImportFrom)
        if module.startswith(f"{node.module}.")
        for each in node.names
        if not {f"{node.module}.{each.name}", f"{node.module}.{each.name}.__init__"} & SOURCES.keys()
    ]
    assert not faults, faults
