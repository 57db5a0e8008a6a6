"""Runs jobs: as Celery tasks, or in the embedded runner."""
