"""QC pages: one self-contained HTML file for a run."""
