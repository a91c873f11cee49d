"""Imports run one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import edge_dso

# Lowest first. A part imports only from itself and from the layers below its own.
LAYERS = [
    "_core board config_files errors rotations systemd_files",
    "extras files",
    "camera",
    "imu",
    "aids",
    "odometry",
    "diagnosis stream",
    "sources",
    "autopilot",
    "calibrate config results",
    "service",
    "pipeline",
    "cli",
]
HEIGHTS = {part: height for height, layer in enumerate(LAYERS) for part in layer.split()}
PACKAGE = Path(edge_dso.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports_of(module):
    """The package's own modules that `module` imports, inside its functions too."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {member if member in MODULES else node.module for member in members}
    return {name for name in names if name.partition(".")[0] == "edge_dso"}


def part_of(module):
    return module.split(".")[1]


def test_each_part_imports_only_from_lower_layers():
    upward = [
        (module, imported)
        for module in MODULES.keys() - {"edge_dso"}
        for imported in imports_of(module)
        if part_of(imported) != part_of(module)
        and HEIGHTS[part_of(imported)] >= HEIGHTS[part_of(module)]
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    order = list(TopologicalSorter({name: imports_of(name) for name in MODULES}).static_order())
    assert order.index("edge_dso.errors") < order.index("edge_dso.cli.main")
