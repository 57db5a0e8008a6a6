"""The real datasets that a manifest lists.

A manifest is a CSV beside the datasets' folders, with a row for each: its `name`, its `family` of
datasets that share a source, and `namesakes`, which is `removed` if entities that share a name were
dropped to make the truth safe. A folder holds a CSV for each source and truth.csv.
"""

import csv
from pathlib import Path
from typing import NamedTuple


class Dataset(NamedTuple):
    folder: Path
    family: str
    has_namesakes: bool = True
    baseline_f1: float | None = None  # of grouping by the subject, or by its trigrams


def read_manifest(path: Path) -> list[Dataset]:
    with path.open(encoding="utf-8", newline="") as file:
        return [
            Dataset(
                path.parent / row["name"],
                row["family"],
                row.get("namesakes") != "removed",
                float(row["plain_f1"]) if row.get("plain_f1") else None,
            )
            for row in csv.DictReader(file)
        ]


def datasets_at(path: Path) -> list[Dataset]:
    """Takes a manifest, a dataset's folder, or a folder of those, which are then one family."""
    if path.is_file():
        return read_manifest(path)
    if topics := sorted(truth.parent for truth in path.glob("*/truth.csv")):
        return [Dataset(topic, path.name) for topic in topics]
    manifest = path.parent / "manifest.csv"
    listed = read_manifest(manifest) if manifest.exists() else []
    return [dataset for dataset in listed if dataset.folder == path] or [Dataset(path, path.name)]
