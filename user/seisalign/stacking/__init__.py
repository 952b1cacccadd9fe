"""Weighted stacks (Liu et al., 2009). Gathers are arrays (..., trace, time)."""
