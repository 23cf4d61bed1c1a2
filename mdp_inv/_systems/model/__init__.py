"""A model that a user writes as the events of one period; see docs/systems/models.md."""
