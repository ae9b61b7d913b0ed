"""A seeded synthetic patient, for the demo and for tests. No accuracy figure comes from it.

No model is fitted on it either.
"""
