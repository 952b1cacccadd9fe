"""How a method sees its input, whether that is an array in memory or a file larger than memory."""

from seisalign.surveys.tiles import Demand, by_trace

__all__ = ["Demand", "by_trace"]
