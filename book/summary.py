"""Say what the book's 3-D registration achieved, and where to look."""

import json
from pathlib import Path

book = Path(__file__).resolve().parent
steam = json.loads((book / "numbers.json").read_text())["fomel-jin"]
print(f"Synthetic 3-D pair: NRMS {steam['before']:.1f}% before registration, {steam['after']:.1f}% after")
print(f"Its picture: {book / 'fomel-jin/steam/Fig/figure6.png'}")
print(f"The book:    {book / 'index.html'}")
