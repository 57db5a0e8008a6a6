"""Imports point one way: workers, then the service's storage and settings, then the engine."""

import ast

import pytest

from tests.support import ROOT

SERVICE = (
    "app",
    "workers",
    "migrations",
    "fastapi",
    "starlette",
    "sqlalchemy",
    "psycopg",
    "celery",
    "redis",
)
BASE = ("tuplelink.compiled", "tuplelink.errors")

# Folder: what it may not import, and the exceptions to that.
RULES = {
    "tuplelink": (SERVICE, ()),
    "tuplelink/assignment": (("tuplelink", "polars"), ("tuplelink.assignment", *BASE)),
    "tuplelink/tables": (("tuplelink",), ("tuplelink.tables", *BASE)),
    "tuplelink/matching": (("tuplelink",), ("tuplelink.matching", "tuplelink.tables", *BASE)),
    "app/storage": (("app", "workers", "fastapi", "celery"), ("app.storage",)),
    "app/api": (("workers", "app.cli", "celery"), ()),
    "workers": (("app.api", "app.cli", "fastapi"), ()),
    "app": (("benchmarks",), ()),
}


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path.name, f"{node.module}.{alias.name}") for alias in node.names)


def within(module, packages):
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


@pytest.mark.parametrize("folder", RULES)
def test_imports_point_one_way(folder):
    banned, allowed = RULES[folder]
    found = list(imports(folder))
    assert found
    assert [
        i for i in found if within(i[1], (*banned, "pickle")) and not within(i[1], allowed)
    ] == []
