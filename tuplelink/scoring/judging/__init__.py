"""Turns a pair's measures into log-odds. docs/scoring.md follows one pair through this.

The `prior` holds two fitted models, and `network` runs them. The `pair_model` scores a pair by
itself, from the features in `inputs` and the rates that the job has `learned`. `alone` applies it,
and keeps a few numbers of each pair, its `signals`.

The second model adjusts that score for the pair's `context`, which is computed from the other
candidates of its two records, their `competitors`. `judge` applies both models, and then the
correction from a reviewer's answers. In a large job, `clear` gives the obvious matches their
signals without measuring them.
"""
