"""Registries: finished jobs that are kept up to date. The database holds all that is true of one.

`store` has a registry's row and what it learned, and `records` its records and entities. Each
process keeps a `replica` of the records, indexed for searching, which catches up by their versions.
`writing` applies a change under the lock of the registry's row, and adds to the `feed`. `reading`
gives profiles, and `work` queues the long tasks that a worker does.

A whole file is compared with the records in `copies`, and applied in `syncing`. `shapes` carries
the options over to other columns, and `erased` notices a record that comes back.
"""
