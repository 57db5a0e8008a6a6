"""From measures to log-odds.

The `prior` is four sets of `trees`. `alone` applies the first two to a pair by itself, with the
job's `opinions` of it, and keeps a few `signals`. `judge` then weighs those against the pair's
competitors: its `rivals` where a source holds each entity once, and its `neighbours` where it may
repeat them. `blending` bounds the result by the job's own model. A large job's `plain` pairs get
their signals without being measured.
"""
