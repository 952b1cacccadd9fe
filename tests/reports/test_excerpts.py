import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seisalign.reports.excerpts import Excerpt
from seisalign.surveys.tiles import Demand
from seisalign.tiling.plan import plan_tiles

meshes = st.builds(range, st.integers(0, 22), st.just(23), st.integers(1, 30))


@given(st.tuples(meshes, meshes, meshes), st.integers(0, 3))
def test_an_excerpt_that_is_joined_from_tiles_is_that_of_the_whole(indices, halo):
    volume, excerpt = np.arange(23.0**3).reshape(23, 23, 23), Excerpt(indices)
    tiles = plan_tiles(Demand((23, 23), 1, [halo] * 2, longest_side=6), 1e9)
    pieces = [excerpt.cut(tile, volume[tile.outer]) for tile in tiles]
    np.testing.assert_array_equal(excerpt.joined(pieces), volume[np.ix_(*indices)])
