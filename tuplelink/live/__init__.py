"""Matches and updates records against a finished linkage, using that linkage's `Model`.

`index` holds the known records and finds the most similar ones. A `directory` says which records
share an entity.

`matcher` looks up new records, and changes nothing. It uses `ranking` to turn the scores of pairs
into probabilities of profiles, and returns the types in `answers`.

`updating` applies a change to a registry, by linking the `neighbourhood` of the change again.
`identities` then says which entities keep their ids.

`explaining` says why any two records are together, or are not.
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
