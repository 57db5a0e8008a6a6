"""Splink, configured for the tables of benchmarks.people: splink_people.py FOLDER CROSSWALK

Run it with a Python that has Splink 5. It imports nothing of Tuplelink's.
"""

import sys
from pathlib import Path

import duckdb
import splink.comparison_level_library as level
import splink.comparison_library as compare
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

BLOCKS = (
    ("email",), ("phone",), ("first_name", "surname"), ("birth_date", "surname"),
    ("birth_date", "first_name"), ("birth_date", "postcode"), ("street",), ("birth_date", "city"),
    ("postcode", "first_name"), ("postcode", "surname"),
)  # fmt: skip
# The parts of an address agree together, so only the finest that agrees is counted.
HOME = [
    level.And(level.NullLevel("street"), level.NullLevel("postcode")),
    level.LevenshteinLevel("street", 1),
    level.ExactMatchLevel("postcode"),
    level.ExactMatchLevel("city"),
    level.ElseLevel(),
]
WITHOUT_ROAD = r"* replace (regexp_replace(street, ' \w+$', '') as street)"


def main(folder: Path, output: Path) -> None:
    files = sorted(file for file in folder.glob("*.csv") if file.name != "truth.csv")
    connection = duckdb.connect()
    database, tables = DuckDBAPI(connection), []
    for file in files:
        table = connection.read_csv(str(file), header=True, all_varchar=True)
        table.select(WITHOUT_ROAD).create(file.stem)
        tables.append(database.register(file.stem, dataset_display_name=file.stem))
    settings = SettingsCreator(
        link_type="link_only",
        unique_id_column_name="id",
        blocking_rules_to_generate_predictions=[block_on(*columns) for columns in BLOCKS],
        comparisons=[
            compare.NameComparison("first_name"),
            compare.NameComparison("surname"),
            compare.DateOfBirthComparison("birth_date", input_is_string=True),
            compare.CustomComparison(HOME, "home"),
            *(compare.ExactMatch(name) for name in ("email", "phone")),
        ],
        retain_matching_columns=False,
    )
    linker = Linker(tables, settings)
    sure = [block_on("email"), block_on("first_name", "surname", "birth_date")]
    linker.training.estimate_probability_two_random_records_match(sure, 0.7)
    linker.training.estimate_u_using_random_sampling(max_pairs=1e7, seed=1)
    for rule in sure:
        linker.training.estimate_parameters_using_expectation_maximisation(
            rule, estimate_without_term_frequencies=True
        )
    clusters = linker.clustering.cluster_using_single_best_links(
        linker.inference.predict(threshold_match_probability=0.5),
        duplicate_free_datasets=[file.stem for file in files],
        threshold_match_probability=0.5,
    )
    columns = "source_dataset as source, id, cluster_id as entity"
    clusters.as_duckdbpyrelation().select(columns).write_csv(str(output))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
