"""Lot sizing over a finite horizon."""
