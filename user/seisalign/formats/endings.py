"""The endings that choose the format of an output, and those that are refused."""

from seisalign.core.errors import require

SEGY_ENDINGS = (".sgy", ".segy", ".seg", ".su")
BRICKED = ".zgy", ".mdio"
MAP_ENDINGS = ".irap", ".gri", ".zmap", ".tif", ".tiff", ".csv"
TEXT_ENDINGS = ".txt", ".dat", ".xyz"  # of a map as x, y and a value
# Any other ending gets RSF, which Madagascar's users keep under names such as .H.
FOREIGN_ENDINGS = [
    *(".vds", ".sgz", ".zarr", ".nc", ".h5", ".hdf5", ".npz", ".mat", ".cbvs", ".segd", ".parquet"),
    *(".xlsx", ".xls", ".json", ".las", ".shp", ".grd", ".jpg", ".jpeg", ".gif", ".bmp", ".eps"),
    *(".ps", ".webp", ".docx", ".zip", ".gz"),
]
PAGE_ENDINGS = ".png", ".pdf", ".svg"


def require_written(name: str, ending: str, *own: str) -> None:
    """A file never gets the name of another format than the one that it has."""
    known = *FOREIGN_ENDINGS, *PAGE_ENDINGS, *MAP_ENDINGS, ".html"
    require(
        ending in own or ending not in known,
        f"{name} cannot be written as {ending}; choose another ending",
    )
