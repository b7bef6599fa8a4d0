"""The order of imports, who may use Matplotlib, and the names of classes."""

import ast
from collections import defaultdict

from support import ROOT

PACKAGE = ROOT / "user" / "critangle"
# From the top. A module imports only from its own level and from those below it.
LEVELS = [
    {"mains"},
    {"cli", "io", "flows", "book", "plotting"},
    {"inversion"},
    {"picking"},
    {"refraction"},
    {"processing"},
    {"modeling"},
    {"media"},
    {"fitting"},
    {"core"},
]
TREES = {
    path.relative_to(PACKAGE): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}


def folder_of(path):
    """proj.py belongs to the flows; the other files at the top are mains."""
    return path.parts[0] if len(path.parts) > 1 else {"proj": "flows"}.get(path.stem, "mains")


def level(folder):
    return next(number for number, folders in enumerate(LEVELS) if folder in folders)


def imports(node):
    """Dotted names that are imported at run time, inside functions too."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    typing_only = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if typing_only else ast.iter_child_nodes(node):
        yield from imports(child)


def test_imports_run_one_way():
    upward = []
    for path, tree in TREES.items():
        for name in imports(tree):
            package, _, rest = name.partition(".")
            if package != "critangle" or rest in ("", "__version__"):
                continue
            folder = rest.partition(".")[0]
            folder = folder if (PACKAGE / folder).is_dir() else folder_of(type(path)(folder))
            if level(folder) < level(folder_of(path)):
                upward.append(f"{path} imports {name}")
    assert not upward


def test_only_plotting_imports_matplotlib():
    users = {
        folder_of(path)
        for path, tree in TREES.items()
        if any(name.partition(".")[0] == "matplotlib" for name in imports(tree))
    }
    assert users == {"plotting"}


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(str(path))
    shared = {name: paths for name, paths in homes.items() if len(paths) > 1}
    assert not shared
