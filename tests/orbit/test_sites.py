import pytest

from spiderlight.errors import InputError
from spiderlight.orbit.sites import SITES, parse_site


def test_sites_by_any_spelling():
    assert {parse_site(name) for name in ("lasilla", "La Silla Observatory", "NTT")} == {
        SITES["la_silla"]
    }
    with pytest.raises(InputError, match="not on Earth"):
        parse_site("18.6,98.5,2457")
