"""Builds the book. Its index is book/index.html."""

from seisalign.flow import Folders

Folders("book")
