"""What a linkage found, in plain sentences."""

from collections.abc import Sequence

from tuplelink.profiles.report import Report, SourceSummary
from tuplelink.profiles.rules import RuleReport

_RULES = {
    "same_if": "The rule that an equal {} proves a match joined {}.",
    "must_agree": "The rule that {} must agree parted {}.",
    "within": "The rule that {} must be near parted {}.",
}


def sentences(report: Report) -> list[str]:
    summary = report["summary"]
    sources, doubtful = summary["sources"], summary["doubtful"]
    found = [sentence for source in sources for sentence in _of_source(source, len(sources) == 1)]
    verb = "is" if doubtful == 1 else "are"
    look = f"{doubtful:,} of them {verb} worth a look" if doubtful else "none of them is in doubt"
    subject = " and ".join(summary["subject"])
    return [
        *[f"Each profile is one person or thing, named by {subject}."] * bool(subject),
        *_of_events(summary["events"]),
        *found,
        *_of_rules(report["rules"]),
        f"{summary['records']:,} records make {summary['profiles']:,} profiles, and {look}.",
    ]


def _of_events(names: Sequence[str]) -> list[str]:
    listed = " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
    if len(names) > 1:
        return [
            f"{listed} were taken to belong to the row and not the entity, and were not compared."
        ]
    return [
        f"{name} was taken to belong to the row and not the entity, and was not compared."
        for name in names
    ]


def _of_rules(rules: Sequence[RuleReport]) -> list[str]:
    return [
        _RULES[rule["rule"]].format(rule["field"], f"{count:,} pair{'s' * (count != 1)}")
        for rule in rules
        for count in [rule["joined"] + rule["parted"]]
    ]


def _of_source(source: SourceSummary, alone: bool) -> list[str]:
    name, records, entities = source["name"], source["records"], source["entities"]
    found = [
        f"{count:,} of the {records:,} records in {name} were found in {other},"
        f" and {records - count:,} were not."
        for other, count in source["found_in"].items()
        if other != name
    ]
    if alone or entities < records:
        repeats = f"{records - entities:,} of the {records:,} records in {name} repeat another"
        found.append(f"{repeats}, which leaves {entities:,}.")
    return found
