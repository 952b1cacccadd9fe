"""What a panel shows, apart from how it is drawn. A panel is a list of layers."""

import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

import numpy as np

from seisalign.core.errors import InputError
from seisalign.kernels.arrays import Array

DPI = 170  # at which panels are drawn, unless they ask for more


@dataclass(frozen=True)
class Style:
    """Layers with the same `color` and `quantity` share one colour scale in a figure.

    `labels` name the axes of the values, last axis first, and `frame` is where a cube is cut. A
    layer that lies `over` another is clear where it is zero. One with its `own_scale` shares it
    only with layers of the same `low` and `high`. An image may have thin `rules` at some
    coordinates of its first and second axis, and a bold `cross` through one point. An image of a
    map has a true `aspect`, which is the length of a unit upward over that of one across.
    """

    kind: str
    labels: Sequence[str] = ()
    quantity: str = "Amplitude"
    color: str = "gray"
    title: str = ""
    legend: Sequence[str] = ()
    low: float | None = None
    high: float | None = None
    dashed: bool = False
    transposed: bool = False
    logarithmic: bool = False
    frame: Sequence[float] = ()
    over: bool = False
    own_scale: bool = False
    rules: Sequence[Sequence[float]] = ((), ())
    cross: Sequence[float] = ()
    aspect: float | None = None


@dataclass(frozen=True)
class Layer:
    """`coordinates` run along the axes of `values`, last axis first.

    A cube holds only its three slices, side by side in one flat array. A map holds one value for
    each point, and its coordinates are their x and y. So are those of the marks on a map, whose
    values mean nothing.
    """

    style: Style
    values: Array
    coordinates: Sequence[Array] = field(default_factory=list)


def marks(kind: str, points: Array, names: Sequence[str] = ()) -> Layer:
    """Return "names", "wells", "rings", "paths" or "lines" through (point, 2)."""
    return Layer(Style(kind, legend=names), np.zeros(len(points)), list(np.transpose(points)))


def joined_paths(paths: Sequence[Array]) -> Array:
    """Return the points of all, with NaN between one path and the next."""
    return np.concatenate([part for path in paths for part in (path, np.full((1, 2), np.nan))])


def cube_layer(style: Style, slices: Sequence[Array], coordinates: Sequence[Array]) -> Layer:
    """From the slices at a fixed axis 3, axis 2 and axis 1."""
    return Layer(style, np.concatenate([part.ravel() for part in slices]), coordinates)


def cube_slices(layer: Layer) -> list[Array]:
    n1, n2, n3 = map(len, layer.coordinates)
    front, side, top = np.split(layer.values, [n2 * n1, (n2 + n3) * n1])
    return [front.reshape(n2, n1), side.reshape(n3, n1), top.reshape(n3, n2)]


def histogram(samples: Mapping[str, Array], quantity: str) -> list[Layer]:
    """One outline for each set of samples, on common bins."""
    finite = [values[np.isfinite(values)].astype(float) for values in samples.values()]
    edges = np.histogram_bin_edges(np.concatenate(finite), 50)
    shares = [100 * np.histogram(values, edges)[0] / max(values.size, 1) for values in finite]
    style = Style("graph", [quantity], "Share (%)", legend=list(samples), low=0)
    return [Layer(style, np.repeat(shares, 2, axis=1), [np.repeat(edges, 2)[1:-1]])]


def save_panel(path: str, layers: Sequence[Layer]) -> None:
    """A zip file of arrays and JSON. It is a build product, which any release can make again."""
    with zipfile.ZipFile(path, "w") as archive:
        styles = [[asdict(layer.style), len(layer.coordinates)] for layer in layers]
        archive.writestr(zipfile.ZipInfo("styles.json"), json.dumps(styles))
        for number, layer in enumerate(layers):
            for place, array in enumerate([layer.values, *layer.coordinates]):
                with archive.open(zipfile.ZipInfo(f"{number}-{place}.npy"), "w") as file:
                    np.save(file, array)


def load_panel(data: bytes, name: str) -> list[Layer]:
    """The layers in the bytes that `save_panel` wrote."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            layers = []
            for number, (style, axes) in enumerate(json.loads(archive.read("styles.json"))):
                arrays = [np.load(archive.open(f"{number}-{k}.npy")) for k in range(axes + 1)]
                layers.append(Layer(Style(**style), arrays[0], arrays[1:]))
            return layers
    except (zipfile.BadZipFile, KeyError):
        raise InputError(f"{name} is not a panel from sfpanel") from None
