"""Columns aligned, candidates found, pairs scored."""
