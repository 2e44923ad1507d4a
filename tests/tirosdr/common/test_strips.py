"""Arrays that are made on demand."""

import numpy as np
import pytest

from tirosdr.common.strips import in_strips, strips_of

WHOLE = np.arange(70, dtype=np.uint8).reshape(14, 5)


def lazy(made=None):
    def make(strip):
        (made if made is not None else []).append(strip)
        return WHOLE[4 * strip :][:4]

    return in_strips(WHOLE.shape, np.uint8, 4, make)


@pytest.mark.parametrize(
    "key",
    [
        *(3, -1, np.s_[:], np.s_[3:9], np.s_[::-3], np.s_[5:5], np.s_[2:99, 1:3], np.s_[6, 2], np.s_[:, -1]),
        *(
            [13, 0, 13],
            [],
            WHOLE[:, 0] > 30,
            WHOLE > 30,
            np.s_[..., 2],
            np.s_[None],
            np.s_[[1, 2], [3, 4]],
            (),
        ),
    ],
)
def test_indexing_is_an_arrays(key):
    assert np.array_equal(lazy()[key], WHOLE[key])


def test_only_the_rows_asked_for_are_made():
    made = []
    array = lazy(made)
    assert (array.shape, len(array), array.dtype, made) == ((14, 5), 14, np.uint8, [])
    assert array[5:9, 2].tolist() == [27, 32, 37, 42]
    assert made == [1, 2]
    with pytest.raises(IndexError):
        array[14]


def test_it_serves_as_an_array_that_cannot_be_changed():
    array = lazy()
    assert (array.mean(), np.median(array), (array + array > 100).sum()) == (34.5, 34.5, 19)
    assert np.array_equal([*array], WHOLE)
    with pytest.raises(TypeError, match="on demand"):
        array += 1


def test_strips_are_whole_steps(monkeypatch):
    monkeypatch.setattr("tirosdr.common.strips.STRIP_VALUES", 45)
    assert [rows.start for rows, _ in strips_of(lazy())] == [0, 8]
    assert np.array_equal(np.concatenate([strip for _, strip in strips_of(WHOLE)]), WHOLE)
