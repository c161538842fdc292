"""Imports point down the list in docs/development.md."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_imports_only_point_down():
    order = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs" / "development.md").read_text(), re.M)
    assert sorted(order) == sorted(path.parent.name for path in ROOT.glob("parsi/*/__init__.py"))
    upwards = [
        f"{path.relative_to(ROOT)} imports {node.module}"
        for rank, package in enumerate(order)
        for path in (ROOT / "parsi" / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom)
        and node.module.removeprefix("parsi.").split(".")[0] in order[:rank]
    ]
    assert upwards == []
