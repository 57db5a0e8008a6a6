"""From two records to measures.

`words` matches the two records' words, `measures` sums that up by field, and `levels` names how
each field's two values relate. `features` restates the measures by role, as the prior sees them.
"""
