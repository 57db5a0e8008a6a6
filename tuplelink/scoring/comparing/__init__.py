"""From two records to measures.

`words` matches the two records' words, `measures` sums that up by field, and `levels` names how
each field's two values relate. `sketches` gives a rough likeness far more quickly.
"""
