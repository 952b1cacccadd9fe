"""Named fields that pass between stages, and regions that tiles find in parts."""

import numpy as np

from seisalign.surveys.access import InMemory
from seisalign.surveys.regions import Flagged
from seisalign.surveys.stores import FieldStore
from seisalign.surveys.tiles import Tile


def test_a_store_gives_each_field_back_by_its_name_and_in_its_shape(rng):
    surveys, tile = InMemory([np.zeros((6, 8), "f4")]), Tile.whole([6])
    layout = {"plain": (), "none": (0, 0), "matrix": (2, 2)}
    store = FieldStore.over(surveys, [tile], layout, (3, 4), (2, 2))
    fields = {name: rng.random((*leading, 3, 4), "f4") for name, leading in layout.items()}
    store.write(tile, **dict(reversed(fields.items())))
    np.testing.assert_equal(store.read(tile), fields)


def test_a_region_that_tiles_cut_is_joined_and_a_speck_is_dropped():
    flags = np.zeros((30, 20), bool)
    flags[4:26, 5:9] = flags[1, 15] = True
    tiles = [Tile((part,), (part,)) for part in (slice(0, 10), slice(10, 20), slice(20, 30))]
    parts = [Flagged.of(x, (1, 2), 40, np.ones((10, 20)), flags[x.core]) for x in tiles]
    joined = Flagged.joined(parts[::2] + parts[1:2])
    assert joined.regions == (np.s_[4:26, 10:18],) and joined.share == 88 / 600
