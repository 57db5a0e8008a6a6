"""Matching and updating against a finished linkage, with that linkage's own `Model`.

`index` holds the known records and finds the nearest, and a `directory` says which share an entity.
`matcher` matches new records and changes nothing: `ranking` turns the scores of pairs into chances
of profiles, and `answers` is the shape of what it gives. `updating` links the `neighbourhood` of a
change again, and `identities` says which entities keep their ids. `explaining` says why any two
records are together, or are not.
"""

from tuplelink.linking import NO_ENTITY
from tuplelink.live.answers import Candidate, Match, MatchedRecord
from tuplelink.live.directory import ChangingMembers, Described, Directory
from tuplelink.live.explaining import Why, why
from tuplelink.live.identities import EntityChange, Inherited, inherit
from tuplelink.live.index import Counted, RecordIndex
from tuplelink.live.matcher import MOST_CANDIDATES, Matcher
from tuplelink.live.updating import Settled, Updater

__all__ = [
    "MOST_CANDIDATES",
    "NO_ENTITY",
    "Candidate",
    "ChangingMembers",
    "Counted",
    "Described",
    "Directory",
    "EntityChange",
    "Inherited",
    "Match",
    "MatchedRecord",
    "Matcher",
    "RecordIndex",
    "Settled",
    "Updater",
    "Why",
    "inherit",
    "why",
]
