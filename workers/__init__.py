"""Runs jobs: as Celery tasks, or in the embedded runner.

`celery_worker` with its `celery_tasks`, or `embedded`, gives a task to the `worker`. That makes an
`attempt` at it under a `lease`, which a `heartbeat` renews. `registries` has the long tasks of a
registry.

`job` lists a job's steps, which end with those of `writing`. A small job runs them all in one task.
A large one is shared: each of its `shards` does some parts of one step, and takes the `values` that
earlier steps stored. A worker keeps those in its `runs`, and on disk in a `spool`.
"""
