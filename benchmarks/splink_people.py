"""Splink, configured for the tables of benchmarks.people: splink_people.py FOLDER CROSSWALK

Run it with a Python that has Splink 5. It imports nothing of Tuplelink's.
"""

import sys
from pathlib import Path

import duckdb
import splink.comparison_library as compare
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

BLOCKS = (
    ("email",), ("phone",), ("first_name", "surname"), ("birth_date", "surname"),
    ("birth_date", "first_name"), ("birth_date", "postcode"), ("street", "first_name"),
    ("postcode", "first_name"), ("postcode", "surname"),
)  # fmt: skip


def main(folder: Path, output: Path) -> None:
    files = sorted(file for file in folder.glob("*.csv") if file.name != "truth.csv")
    connection = duckdb.connect()
    database, tables = DuckDBAPI(connection), []
    for file in files:
        connection.read_csv(str(file), header=True, all_varchar=True).create(file.stem)
        tables.append(database.register(file.stem, dataset_display_name=file.stem))
    settings = SettingsCreator(
        link_type="link_only",
        unique_id_column_name="id",
        blocking_rules_to_generate_predictions=[block_on(*columns) for columns in BLOCKS],
        comparisons=[
            compare.NameComparison("first_name"),
            compare.NameComparison("surname"),
            compare.DateOfBirthComparison("birth_date", input_is_string=True),
            compare.JaroWinklerAtThresholds("street", 0.9),
            *(compare.DamerauLevenshteinAtThresholds(name, 1) for name in ("email", "phone")),
        ],
        retain_matching_columns=False,
    )
    linker = Linker(tables, settings)
    sure = [block_on("email"), block_on("first_name", "surname", "birth_date")]
    linker.training.estimate_probability_two_random_records_match(sure, 0.7)
    linker.training.estimate_u_using_random_sampling(max_pairs=1e7, seed=1)
    for rule in sure:
        linker.training.estimate_parameters_using_expectation_maximisation(rule)
    clusters = linker.clustering.cluster_using_single_best_links(
        linker.inference.predict(threshold_match_probability=0.5),
        duplicate_free_datasets=[file.stem for file in files],
        threshold_match_probability=0.5,
    )
    columns = "source_dataset as source, id, cluster_id as entity"
    clusters.as_duckdbpyrelation().select(columns).write_csv(str(output))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
