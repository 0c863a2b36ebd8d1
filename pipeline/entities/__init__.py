"""A group's legal entities. Each goes through the same stages as a bank of its own, with two differences.

Its config and its rows are made from the group's (`config`, `inputs`, `currency`), and its tail is learnt beside the
losses of the rest of the group. `summary` then sets the entities' figures beside the group's.
"""
