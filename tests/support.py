from pathlib import Path

import tuplelink

ROOT = Path(__file__).parents[1]
EXAMPLE = [ROOT / "examples" / f"{name}.csv" for name in ("crm", "shop", "billing")]
EXAMPLE_SOURCES = {path.stem: path for path in EXAMPLE}
TRUTH = ROOT / "examples" / "truth.csv"


def tuples(result):
    """The profiles as sets of (source, id)."""
    return set(entities(result).values())


def entities(result):
    grouped = result.crosswalk().group_by("entity").all()
    return {entity: frozenset(zip(*keys, strict=True)) for entity, *keys in grouped.iter_rows()}


def decision(left, right, same):
    left, right = (dict(zip(("source", "id"), key, strict=True)) for key in (left, right))
    return {"left": left, "right": right, "same": same}


def holds(found, recorded):
    """Later versions may add keys."""
    if isinstance(recorded, dict):
        return all(key in found and holds(found[key], value) for key, value in recorded.items())
    if isinstance(recorded, list):
        return len(found) == len(recorded) and all(map(holds, found, recorded))
    return found == recorded


def linked(stack, tables, **form):
    """The id of the finished job."""
    files = [("files", (f"{name}.csv", table.write_csv())) for name, table in tables.items()]
    job = stack.http.post("/v1/link", files=files, data=form).raise_for_status().json()["id"]
    stack.result(job)
    return job


def grouped(*groups, **options):
    """A result of one table, "t", whose entities are these lists of rows, whatever they score."""
    names = ["Acme Tools", "Borealis Mining", "Cygnet Dairy", "Dunmore Optics"]
    rows = [
        {"name": name, **row} for name, group in zip(names, groups, strict=False) for row in group
    ]
    options = {"fields": ["name"], "same_if": ["name"], "threshold": 1} | options
    return tuplelink.link({"t": rows}, **options)
