"""Seeded models with known answers, for the book, the benchmarks and the tests."""
