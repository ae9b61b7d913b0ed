import re

from jacket_config import load_layout
from jacket_config.folders import settings_file


def areas():
    return {site.name: site.lung_area for site in load_layout().sites}


def with_layout(home, change):
    (home / "layout.toml").write_text(change(settings_file("layout.toml").read_text("utf-8")))


def test_a_layout_without_sides_and_zones_gets_them_from_the_map(jacket_home):
    shipped = areas()
    assert (shipped["AXR"], shipped["B6L"]) == (("right", "middle"), ("left", "base"))
    with_layout(jacket_home, lambda text: re.sub(r"(?m)^(side|zone) = .*\n", "", text))
    assert load_layout().site("B6L").side is None
    assert areas() == shipped


def test_what_a_layout_says_outweighs_the_map(jacket_home):
    with_layout(jacket_home, lambda text: text.replace('"base"', '"Upper"'))
    assert areas()["B6L"] == ("left", "upper")


def test_a_lung_site_of_unknown_position_has_no_area():
    site = load_layout().site("lung")
    assert (site.name, site.hears_lungs, site.lung_area) == ("LUNG", True, None)
