"""Maps for other tools: Irap, ZMAP+, GeoTIFF and text. NaN is written as each format's null."""

import struct
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seisalign.core.errors import require
from seisalign.formats.endings import TEXT_ENDINGS
from seisalign.formats.header import Header
from seisalign.formats.places import GEOGRAPHIC, Places, plane_through
from seisalign.formats.tables.table import write_table
from seisalign.kernels.arrays import Array, floats

TEXT_NULL, BINARY_NULL = 9999900.0, 1e30  # Irap's; the first is exact in single precision
OFF_GRID = 0.5  # bins, by which the usual trace may miss its node
SKEW = 0.05  # bins at the far corner, beyond which the axes do not count as square to each other
MOST_NODES = 16  # for each trace, on a grid that points north

# The numbers of the GeoTIFF standard, and GDAL's tag for the null.
PIXEL_SCALE_TAG, TIE_POINT_TAG, TRANSFORMATION_TAG = 33550, 33922, 34264
GEO_KEYS_TAG, NULL_TAG = 34735, 42113
MODEL_TYPE_KEY, PROJECTED_MODEL, GEOGRAPHIC_MODEL = 1024, 1, 2
RASTER_TYPE_KEY, PIXEL_IS_AREA = 1025, 1
LINEAR_UNITS_KEY, LINEAR_UNITS = 3076, {"m": 9001, "ft": 9002}


@dataclass(frozen=True)
class Grid:
    """values[row, column] lies at origin + row * steps[0] + column * steps[1], as x + i y."""

    values: Array
    origin: complex
    steps: tuple[complex, complex]
    unit: str = ""

    @staticmethod
    def of(shape: tuple[int, ...], places: Places, name: str) -> "Grid":
        """That of a survey's bins, without its values."""
        require(len(shape) == 2, f"{name} is a grid, which needs a volume; use .csv or .rsf")
        xy = places.xy.reshape(*shape, 2)
        plane = plane_through(xy)
        origin, *steps = np.zeros(3, complex) if plane is None else plane @ [1, 1j]
        grid = Grid(np.empty(shape, np.float32), origin, (steps[0], steps[1]), places.unit)
        missed = np.nanmedian(np.abs(grid.nodes - xy @ [1, 1j])) if grid.area else np.inf
        require(
            missed < OFF_GRID * min(map(abs, steps)),
            f"the traces lie on no regular grid, which {name} needs; use .csv",
        )
        return grid

    @property
    def area(self) -> float:
        """Of a cell. It is negative if the rows follow the columns clockwise."""
        return (self.steps[0] * self.steps[1].conjugate()).imag

    @property
    def nodes(self) -> Array:
        rows, columns = np.indices(self.values.shape)
        return np.asarray(self.origin + rows * self.steps[0] + columns * self.steps[1])

    @property
    def is_turned(self) -> bool:
        """Whether its axes leave east and north by more than rounded coordinates explain."""
        east, north = self._east_and_north
        sine = max(abs(east.imag / east), abs(north.real / north))
        return bool(sine * max(self.values.shape) > SKEW)

    @property
    def _east_and_north(self) -> list[complex]:
        """The steps, with the one first that runs more nearly east or west."""
        return sorted(self.steps, key=lambda step: abs(step.imag / step))

    def anticlockwise(self) -> "Grid":
        """With square axes, of which the rows run a right angle to the left of the columns."""
        down, across = self.steps
        if abs((down / across).real) * len(self.values) > SKEW:
            return self.north_up()
        if self.area > 0:
            return self
        origin = self.origin + down * (len(self.values) - 1)
        return Grid(self.values[::-1], origin, (-down, across), self.unit)

    def north_up(self) -> "Grid":
        """Rows run north and columns east. A turned grid is interpolated onto smaller cells."""
        nodes = self.nodes
        low = complex(nodes.real.min(), nodes.imag.min())
        width, height = np.ptp(nodes.real), np.ptp(nodes.imag)
        east, north = self._east_and_north
        if self.is_turned:
            least = (width * height / MOST_NODES / nodes.size) ** 0.5
            east = north = max(min(map(abs, self.steps)) / 2, least)
        shape = round(height / abs(north)) + 1, round(width / abs(east)) + 1
        grid = Grid(np.empty(shape, np.float32), low, (1j * abs(north), abs(east)), self.unit)
        grid.values[:] = self._at(grid.nodes)
        return grid

    def _at(self, places: Array) -> Array:
        """Bilinear between the nodes that have values, and NaN in the cells of the others."""
        from scipy.ndimage import map_coordinates

        down, across = self.steps
        offsets = places - self.origin
        indices = np.array([offsets * across.conjugate(), -offsets * down.conjugate()]).imag
        indices, known = indices / self.area + 1, np.pad(np.isfinite(self.values), 1)
        total, weight = (
            map_coordinates(floats(x), indices, order=1)
            for x in (np.pad(np.nan_to_num(self.values), 1), known)
        )
        return np.where(weight > 0.5, total / np.maximum(weight, 0.5), np.nan)


def map_writer(
    ending: str, header: Header, places: Places, name: str
) -> Callable[[Array, str], None]:
    """Of the values to a path. A map that the format cannot hold is refused before any work."""
    if ending == ".csv":
        return lambda values, path: _table(values, header, places, path)
    if ending in TEXT_ENDINGS:
        return lambda values, path: _points(values, places, path)
    grid = Grid.of(header.shape, places, name)

    def write(values: Array, path: str) -> None:
        grid.values[:] = values.reshape(header.shape)
        GRIDS[ending](grid, path)

    return write


def _table(values: Array, header: Header, places: Places, path: str) -> None:
    """Traces without a place or a value are left out."""
    values, axes = values.ravel(), header.axes[: len(header.shape)][::-1]
    numbers = np.meshgrid(*(axis.values for axis in axes), indexing="ij")
    names = ("longitude", "latitude") if places.unit == GEOGRAPHIC else "xy"
    columns = dict(zip(names, places.xy.T, strict=True))
    for k, (axis, column) in enumerate(zip(axes, numbers, strict=True)):
        name = axis.label.lower()
        columns[name if name.isalpha() and name not in columns else f"number{k + 1}"] = column
    kept = np.isfinite(values) & np.isfinite(places.xy).all(1)
    columns["value"] = np.char.mod("%.7g", values).astype(float)
    write_table(path, {key: x.ravel()[kept] for key, x in columns.items()})


def _points(values: Array, places: Places, path: str) -> None:
    """Plain x, y and value with no header, which every interpretation system imports."""
    rows = np.column_stack([places.xy, values.ravel()])
    np.savetxt(path, rows[np.isfinite(rows).all(1)], ["%.12g", "%.12g", "%.7g"])


def _irap_facts(grid: Grid) -> tuple[list[float], list[float], list[float]]:
    """The sizes of the cells, the extent before the turn, and the turn about the origin."""
    (rows, columns), (dy, dx) = grid.values.shape, map(abs, grid.steps)
    x, y = grid.origin.real, grid.origin.imag
    degrees = float(np.angle(grid.steps[1], deg=True).round(9) % 360)
    return [dx, dy], [x, x + dx * (columns - 1), y, y + dy * (rows - 1)], [degrees, x, y]


def _irap_text(grid: Grid, path: str) -> None:
    grid = grid.anticlockwise()
    (rows, columns), (sizes, extent, turn) = grid.values.shape, _irap_facts(grid)
    header = [-996, rows, *sizes], extent, [columns, *turn], [0] * 7
    with open(path, "w") as file:
        file.writelines(" ".join(f"{x:.12g}" for x in line) + "\n" for line in header)
        file.writelines(_lines(np.nan_to_num(grid.values, nan=TEXT_NULL).ravel(), "%.7g ", 6))


def _irap_binary(grid: Grid, path: str) -> None:
    def record(body: bytes) -> bytes:
        return struct.pack(">i", len(body)).join([b"", body, b""])

    grid = grid.anticlockwise()
    (rows, columns), (sizes, extent, turn) = grid.values.shape, _irap_facts(grid)
    header = struct.pack(">2i6f", -996, rows, *extent, *sizes), struct.pack(">i3f", columns, *turn)
    values = np.nan_to_num(grid.values, nan=BINARY_NULL).astype(">f4")
    with open(path, "wb") as file:
        file.writelines(map(record, [*header, bytes(28), *(row.tobytes() for row in values)]))


def _zmap(grid: Grid, path: str) -> None:
    """It has no turn. Its columns run from west to east, and each from north to south."""
    grid = grid.north_up()
    (rows, columns), extent = grid.values.shape, _irap_facts(grid)[1]
    with open(path, "w") as file:
        file.write(f"! Written by seisalign\n@MAP, GRID, 5\n15, {TEXT_NULL}, , 7, 1\n")
        file.write(", ".join(f"{x:.12g}" for x in (rows, columns, *extent)))
        file.write("\n0.0, 0.0, 0.0\n@\n")
        for column in np.nan_to_num(grid.values, nan=TEXT_NULL)[::-1].T:
            file.writelines(_lines(column, "%15.7E", 5))


def _geotiff(grid: Grid, path: str) -> None:
    """GDAL can crop and mosaic only a file that is placed by a corner and the size of a cell."""
    from PIL import Image, TiffImagePlugin, TiffTags

    if not grid.is_turned:
        grid = grid.north_up()
    values, (down, across), origin = grid.values, grid.steps, grid.origin
    if grid.area > 0:  # the first row of a picture is its top
        values, origin, down = values[::-1], origin + down * (len(values) - 1), -down
    corner = origin - (down + across) / 2

    placement: dict[int, tuple[float, ...]]
    if grid.is_turned:
        x_row = across.real, down.real, 0, corner.real
        y_row = across.imag, down.imag, 0, corner.imag
        placement = {TRANSFORMATION_TAG: (*x_row, *y_row, 0, 0, 0, 0, 0, 0, 0, 1)}
    else:
        placement = {
            PIXEL_SCALE_TAG: (abs(across), abs(down), 0),
            TIE_POINT_TAG: (0, 0, 0, corner.real, corner.imag, 0),
        }
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    for tag, numbers in placement.items():
        tags.tagtype[tag] = TiffTags.DOUBLE
        tags[tag] = tuple(float(f"{x:.12g}") for x in numbers)  # without the noise of the fit
    tags.tagtype[GEO_KEYS_TAG], tags[GEO_KEYS_TAG] = TiffTags.SHORT, _geo_keys(grid.unit)
    tags.tagtype[NULL_TAG], tags[NULL_TAG] = TiffTags.ASCII, "nan"
    Image.fromarray(floats(values)).save(path, "TIFF", tiffinfo=tags)


def _geo_keys(unit: str) -> tuple[int, ...]:
    """They give the kind of the coordinates and their unit. A survey does not name its zone."""
    keys = {MODEL_TYPE_KEY: GEOGRAPHIC_MODEL if unit == GEOGRAPHIC else PROJECTED_MODEL}
    keys[RASTER_TYPE_KEY] = PIXEL_IS_AREA
    if unit in LINEAR_UNITS:
        keys[LINEAR_UNITS_KEY] = LINEAR_UNITS[unit]
    directory = [1, 1, 0, len(keys)]  # the version of the standard, and the count
    for key, value in keys.items():
        directory += [key, 0, 1, value]  # one value, which is kept in the directory itself
    return tuple(directory)


def _lines(values: Array, form: str, count: int) -> list[str]:
    rows = (tuple(values[k : k + count].tolist()) for k in range(0, values.size, count))
    return [(form * len(row) % row).rstrip() + "\n" for row in rows]


GRIDS = {".irap": _irap_text, ".gri": _irap_binary, ".zmap": _zmap}
GRIDS |= dict.fromkeys([".tif", ".tiff"], _geotiff)
