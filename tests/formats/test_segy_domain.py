"""What the text header of a SEG-Y file says of time and depth."""

from pathlib import Path

import pytest

import segy_bytes
import seisalign


def vertical_axis(lines, interval, **options):
    segy_bytes.write(
        "a.sgy", trace=segy_bytes.GRID | {(117, "H"): 0}, binary={(3217, "H"): interval}
    )
    text = "".join(f"C{k:2} {line}".ljust(80) for k, line in enumerate(lines.split("\n"), 1))
    Path("a.sgy").write_bytes(segy_bytes.text_block(text) + Path("a.sgy").read_bytes()[3200:])
    survey = seisalign.read("a.sgy", **options)
    axis = survey[survey.dims[-1]]
    return float(axis[1]), axis.units


@pytest.mark.parametrize(
    ("lines", "wanted"),
    [
        ("DOMAIN: DEPTH", (4, "m")),
        ("PSDM STACK IN DEPTH\nRECORDING: SAMPLE RATE 2 MS", (4, "m")),
        ("SAMPLE INTERVAL: 4 FT", (4, "ft")),
        ("Depth domain volume\nZ units: metres", (4, "m")),
        ("PSTM STACK CONVERTED TO DEPTH", (4, "m")),
        ("KIRCHHOFF PSDM STACK", (0.004, "s")),
        ("DEPTH DOMAIN TOMOGRAPHY\nPSDM STACK CONVERTED TO TIME", (0.004, "s")),
        ("DEPTH DOMAIN RMO\nSAMPLE RATE 4 MS", (0.004, "s")),
        ("SOURCE DEPTH 6 M, CABLE DEPTH 8 M, WATER DEPTH IN METRES AT BYTE 61", (0.004, "s")),
    ],
)
def test_the_strongest_statement_decides(lines, wanted, sh):
    assert vertical_axis(lines, 4000) == wanted


def test_a_depth_migration_counts_with_an_interval_that_time_does_not_use(sh):
    assert vertical_axis("KIRCHHOFF PSDM STACK", 5000) == (5, "m")
    assert vertical_axis("DOMAIN: DEPTH", 5000, domain="time") == (0.005, "s")
