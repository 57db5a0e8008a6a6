"""From measures to log-odds.

The `prior` is two models, each a small `network`. The `pair_model` scores a pair by itself, from
its `inputs` and what the job has `learned`. `alone` keeps a few `signals` of that. The second model
scores the pair in its `context`, which is its records' `competitors`. `judge` applies both, and
then what a reviewer has taught. A large job's `plain` pairs get their signals unmeasured.
"""
