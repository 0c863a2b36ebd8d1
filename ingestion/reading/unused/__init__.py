"""Columns of losses that have no role, judged by their values alone, so that no language is needed."""
