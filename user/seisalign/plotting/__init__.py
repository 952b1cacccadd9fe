"""Figures and HTML reports. Only `drawing` and `pages` import Matplotlib and Jinja2."""
