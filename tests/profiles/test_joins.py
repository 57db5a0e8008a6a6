import numpy as np

from tuplelink.profiles.joins import weakest_cut


def cut(*pairs):
    return weakest_cut(np.array([pair[:2] for pair in pairs]), np.array([p[2] for p in pairs]))


def test_the_cut_is_between_two_sites_and_not_at_the_least_likely_pair():
    found = cut((10, 11, 9), (11, 12, 8), (10, 12, -3), (12, 20, 1), (11, 21, 0), (20, 21, 7))
    assert (found.pair, found.parted.tolist()) == (3, [20, 21])


def test_a_pair_or_a_profile_that_no_scores_join_has_no_cut():
    assert cut((1, 2, 5)) is None
    assert cut((1, 2, 5), (3, 4, 5)) is None
