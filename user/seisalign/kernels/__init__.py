"""Compiled float32 loops. Time is the last axis of every array."""
