"""Stages in series, under echelon policies."""
