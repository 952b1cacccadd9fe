"""Say what the book's 3-D registration achieved, and where to look."""

import json
from pathlib import Path

book = Path(__file__).resolve().parent
steam = json.loads((book / "numbers.json").read_text())["fomel-jin"]
before, after = steam["before"], steam["after"]
print(f"Synthetic 3-D pair: NRMS {before:.1f}% before registration, {after:.1f}% after")
print(f"Its picture: {book / 'fomel-jin/steam/Fig/figure6.png'}")
print(f"The book:    {book / 'index.html'}")
