"""Matches new records against a finished linkage, with that linkage's own `Model`.

`matcher` reads the records and finds their candidates, `ranking` turns the scores of pairs into
chances of profiles, and `answers` is the shape of what it gives.
"""

from tuplelink.live.answers import Candidate, Match, MatchedRecord
from tuplelink.live.matcher import MOST_CANDIDATES, Matcher

__all__ = ["MOST_CANDIDATES", "Candidate", "Match", "MatchedRecord", "Matcher"]
