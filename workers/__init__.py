"""Runs jobs: as Celery tasks, or in the embedded runner.

`celery_worker` or `embedded` gives a task to the `worker`, which makes an `attempt` at it under a
`heartbeat`. `job` lists a job's steps. A small job runs them all at once, and a shard of a large
one runs its own part of one step, by `stepping`.
"""
