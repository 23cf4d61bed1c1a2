"""A model that a user writes as the events of one period; see docs/models.md."""
