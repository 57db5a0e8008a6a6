"""The command line on a table in Postgres, beside the same table as a CSV."""

import argparse
import subprocess
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

import tuplelink
from benchmarks.measuring import header, row, timed
from benchmarks.people import as_one_table, make_people
from benchmarks.servers import Postgres
from benchmarks.stack import TUPLELINK
from tuplelink.tables import write_tables


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    [table] = as_one_table(*make_people(parser.parse_args().rows // 3))[0].values()
    header("Seconds", "From CSV", "From Postgres", "Ratio")
    with tempfile.TemporaryDirectory() as folder, closing(Postgres()) as postgres:
        table.write_csv(file := Path(folder, "people.csv"))
        url = f"{postgres.new_database()}#people"
        write_tables({url: [table]}, replace=False)

        def link(source: str) -> None:
            command = [
                TUPLELINK,
                "link",
                source,
                "--distinct",
                "people",
                "-o",
                f"{folder}/out.parquet",
            ]
            subprocess.run(command, check=True, capture_output=True)

        for name, work in (("Reading alone", tuplelink.read), ("The whole command", link)):
            first, second = (timed(partial(work, target))[0] for target in (str(file), url))
            row(name, f"{first:.1f}", f"{second:.1f}", f"{second / first:.2f}")


if __name__ == "__main__":
    main()
