"""Accuracy, speed and resilience, measured. docs/benchmarks.md has the commands and results."""
