"""Converted waves: `search` finds PS time roughly, and `register` fits it with the estimator."""
