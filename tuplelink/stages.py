"""The stages of a linkage. It imports nothing, so that a worker may know them before it forks."""

# Each stage, and roughly the share of a large job that is done when it begins.
STAGES = {
    "read": 0.0,
    "align": 0.05,
    "candidates": 0.1,
    "score": 0.4,
    "assign": 0.75,
    "profiles": 0.85,
}
