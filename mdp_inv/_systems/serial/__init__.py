"""Stages in series."""
