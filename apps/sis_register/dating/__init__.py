"""Keeping what the register held before the plant was modified. The writer calls these, for every route."""
