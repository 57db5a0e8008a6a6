"""What a job learns about its own pairs, with and without answers.

`job` runs the learning that needs none, on the pairs that `sample` draws. `rates` counts how
matches and look-alikes differ in each field. `adaptation` fits the `curves` to what `rivalry`
shows, by `curve_fitting` and its `descent`. `screening` learns which pairs are not worth measuring,
and `correction` learns from review decisions.
"""
