"""Accuracy, speed and resilience, measured. The docs have the commands and results."""
