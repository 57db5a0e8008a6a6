"""What a job learns about its own pairs, with and without answers.

`sample` draws the pairs to learn from. `rates` counts how each field differs in seeds, matches,
look-alikes and strangers, and `events` finds the fields that agree only by chance. `screening`
learns which pairs are not worth measuring, and `correction` learns from review decisions.
"""
