"""What matching says of a new record."""

from typing_extensions import TypedDict


class MatchedRecord(TypedDict):
    """Its `score` is in log-odds, before rivals are allowed for."""

    source: str
    id: str
    score: float
    probability: float
    evidence: dict[str, float]  # what each field adds to the score


class Candidate(TypedDict):
    """`confidence` is the chance that it is this profile. The most alike record comes first."""

    entity: str
    confidence: float
    merged: dict[str, str | None]
    evidence: list[MatchedRecord]


class Match(TypedDict):
    """It has no `entity` if no candidate passes the job's threshold."""

    entity: str | None
    candidates: list[Candidate]
