"""Runs jobs: as Celery tasks, or in the embedded runner.

`celery_worker` with its `celery_tasks`, or `embedded`, gives a task to the `worker`. That makes an
`attempt` at it under a `lease`, which a `heartbeat` renews. `job` lists a job's steps. A small job
runs them all at once, and each of a large one's `shards` runs its part of one step, by `stepping`.
`registries` has the long tasks of a registry.
"""
