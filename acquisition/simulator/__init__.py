"""A seeded synthetic patient, for the demo and for tests. No accuracy figure comes from it."""
