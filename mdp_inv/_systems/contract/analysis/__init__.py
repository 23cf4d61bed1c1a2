"""Discounts, freight and containers: enlarging orders, and the Miltenburg system."""
