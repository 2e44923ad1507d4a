"""The cloud classifier, as formulas call it, on a coast with one cloud over the sea and one over the land."""

import numpy as np
import pytest

from tests.tirosdr.products.test_formulas import worked_out
from tirosdr.products.formulas.parsing import FormulaError

SEA, LAND, CLOUD_AT_SEA, CLOUD_ON_LAND = (40, 5), (40, 55), (12, 12), (12, 48)


def coast(*names):
    land = np.broadcast_to(np.arange(60) >= 30, (60, 60))
    cloud = np.zeros((60, 60), bool)
    cloud[8:16, 8:16] = cloud[8:16, 44:52] = True

    def painted(at_sea, on_land, in_cloud):
        return np.where(cloud, in_cloud, np.where(land, on_land, at_sea)).astype(np.float32)

    bands = {"vis": painted(0.04, 0.07, 0.8), "nir": painted(0.02, 0.28, 0.8), "ir": painted(286, 295, 240)}
    bands |= dict.fromkeys(("land", "land_near"), land.astype(np.float32))
    return {name: bands[name] for name in names} | {"slant": np.ones((60, 60), np.float32)}


def classified(name, *bands):
    return worked_out(f"classify({name})", coast(*bands), region=(60, 60))


@pytest.mark.parametrize(
    ("name", "bands"),
    [("red_cloud", "vis nir"), ("guessed_cloud", "nir ir"), ("map_cloud", "nir land land_near")],
)
def test_cloud_is_told_from_land_and_sea(name, bands):
    share = classified(name, *bands.split())
    assert min(share[CLOUD_AT_SEA], share[CLOUD_ON_LAND]) > 0.9
    assert max(share[SEA], share[LAND]) < 0.2


@pytest.mark.parametrize("bands", ["vis nir", "nir ir", "nir land land_near"])
def test_land_is_told_from_sea(bands):
    share = classified("on_land", *bands.split())
    assert share[SEA] < 0.1 and share[LAND] > 0.9


def test_chill_is_measured_from_the_ground_under_the_cloud():
    chill_k = classified("chill", "ir", "land", "land_near")
    assert chill_k[CLOUD_AT_SEA] == pytest.approx(286 - 240, abs=1)
    assert chill_k[CLOUD_ON_LAND] == pytest.approx(295 - 240, abs=4)


def test_a_class_needs_only_the_bands_that_it_cannot_do_without():
    assert classified("bare", "vis")[LAND] < 0.2
    assert classified("guessed_cloud", "nir") == {"ir"}


def test_an_unknown_class_is_refused_with_the_known_ones():
    with pytest.raises(FormulaError, match=r"classify takes one of .*chill"):
        classified("fog", "ir")
