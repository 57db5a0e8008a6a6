"""Invented jobs to fit the prior on, with look-alikes whose truth is known."""
