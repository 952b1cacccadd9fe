"""Horizons: `layouts` reads their files, and `placing` puts them on the traces of a survey."""
