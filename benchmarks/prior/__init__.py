"""Fits the scorer's prior: python -m benchmarks.prior --help"""
