"""The families of real data that no choice of design rests on. They are run only to report."""

# A fifth of the families that the first prior had not seen: of each kind of entity, the first by
# the SHA-256 of its name, and two of the organisations, which are the commonest kind.
SEALED = frozenset(
    {
        "baseball-people",
        "brazilian-issuers",
        "cartridges",
        "football-matches",
        "french-associations",
        "imdb",
        "power-plants",
    }
)
