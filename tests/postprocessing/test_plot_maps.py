"""`parsi plot`: what the maps show, the files that they go into, and what is refused."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from PIL import Image
from scipy.ndimage import gaussian_filter

from parsi import Simulation
from parsi.cli import main
from parsi.grid.domain import Domain
from parsi.grid.projection import Projection
from parsi.postprocessing.charts.basemap import Basemap
from parsi.postprocessing.charts.centres import find_centres
from parsi.postprocessing.charts.looks import look_of
from parsi.postprocessing.charts.shading import shading_for
from parsi.postprocessing.charts.source import Source
from parsi.postprocessing.charts.views import view_of
from parsi.postprocessing.forecast import Forecast
from parsi.postprocessing.plot import choose_map

NORTH, SOUTH = (Domain.octagon(21, 15.0, Projection(pole)) for pole in (1, -1))
PACIFIC = Domain.rectangle(15, 23, -40.0, 178.0, 150e3, Projection(-1, 178.0))
GLOBE = 7.5


def uniform(value):
    return lambda lat, lon, hours: np.full_like(lat, value)


def draw(*words):
    assert main(["plot", *map(str, words), "--dpi", "30", "--no-coasts"]) == 0


def drawn(run, field, minus=None, view=None, interval=None):
    """A chart of the last record, and the axes that it drew in."""
    axes, last = Figure().add_subplot(), run.hours.size - 1
    chart = choose_map(Source(run, 50000.0, minus, interval), view_of(run, view), [last], field)
    chart.draw(axes, last)
    return chart, axes


def test_by_default_it_draws_beside_the_forecast(made_up):
    forecast = made_up()
    assert main(["plot", str(forecast)]) == 0
    assert len(Image.open(forecast.with_suffix(".png")).getcolors(10**6)) > 1000
    assert sorted(path.name for path in forecast.parent.iterdir()) == ["made-up.h5", "made-up.png"]


@pytest.mark.parametrize(
    ("domain", "view"), [(NORTH, None), (SOUTH, None), (PACIFIC, None), (GLOBE, "world"), (GLOBE, "south")]
)
def test_contours_lie_where_the_field_has_their_value(made_up, domain, view):
    with Forecast(made_up(domain=domain)) as run:
        chart, axes = drawn(run, "height", view=view)
        lines, errors = axes.collections[-1], []
        for level, path in zip(lines.levels, lines.get_paths(), strict=True):
            x, y = path.vertices[chart.view.holds(path.vertices, margin=0.1)].T
            errors.extend(made_up.height(*chart.view.to_sphere(x, y), 48) - level)
    assert len(errors) > 100
    assert np.abs(errors).max() < 0.2 * (lines.levels[1] - lines.levels[0])


@pytest.mark.parametrize(
    ("domain", "land", "sea"),
    [(NORTH, (45, 100), (35, -45)), (SOUTH, (-25, 135), (-45, -120)), (PACIFIC, (-44, 170.5), (-40, -175))],
)
def test_land_and_sea_are_in_their_places(made_up, domain, land, sea):
    with Forecast(made_up(domain=domain)) as run:
        x, y, share = Basemap(view_of(run, None)).land
    for place, expected in ((land, 1), (sea, 0)):
        across, up = domain.projection.to_plane(*place)
        assert round(share[np.searchsorted(y, up), np.searchsorted(x, across)]) == expected


@pytest.mark.parametrize(
    ("domain", "view"), [(NORTH, None), (SOUTH, None), (GLOBE, "north"), (GLOBE, "south")]
)
def test_the_arrows_of_a_westerly_point_east(made_up, domain, view):
    with Forecast(made_up(domain=domain, ua=uniform(20), va=uniform(0))) as run:
        chart, axes = drawn(run, "wind", view=view)
    arrows, projection = axes.collections[-1], chart.view.projection
    lat, lon = projection.to_sphere(arrows.X, arrows.Y)
    east, north = projection.to_compass(arrows.U, arrows.V, lon)
    away = (np.abs(lat) > 30) & (np.abs(lat) < 70)
    assert (np.abs(north[away]) < 0.05 * east[away]).all()


def test_a_low_is_marked_at_its_centre_with_its_pressure(made_up):
    def cyclone(lat, lon, hours):
        x, y = NORTH.projection.to_plane(lat, lon)
        return 101000 - 4000 * np.exp(-((x - NORTH.x(13)) ** 2 + (y - NORTH.y(8)) ** 2) / 2e6**2)

    with Forecast(made_up(psl=cyclone, pr=uniform(0))) as run:
        texts = drawn(run, "surface")[1].texts
    (low,) = (text for text in texts if text.get_text() == "L")
    assert low.get_position() == pytest.approx((NORTH.x(13), NORTH.y(8)), abs=0.2 * NORTH.spacing)
    assert "\n970" in [text.get_text() for text in texts]


def hollow(lat, lon, at):
    x, y = NORTH.projection.to_plane(lat, lon)
    return np.exp(-((x - NORTH.x(at)) ** 2 + (y - NORTH.y(10)) ** 2) / 1.5e6**2)


@pytest.mark.parametrize(("depth", "mountain", "marks"), [(2000, 0, 2), (100, 0, 1), (2000, 3000, 1)])
def test_neither_a_dimple_nor_a_low_over_high_ground_is_marked(made_up, depth, mountain, marks):
    fields = {
        "psl": lambda lat, lon, _: 101000 - 2000 * hollow(lat, lon, 6) - depth * hollow(lat, lon, 14),
        "orog": lambda lat, lon, _: mountain * hollow(lat, lon, 14),
    }
    with Forecast(made_up(**fields)) as run:
        letters = [text.get_text() for text in drawn(run, "surface")[1].texts]
    assert (letters.count("L"), letters.count("H")) == (marks, 0)


@given(st.integers(0, 2**32), st.integers(4, 12))
def test_centres_are_extremes_that_keep_their_distance(seed, apart):
    pressure = 1000 + 100 * gaussian_filter(np.random.default_rng(seed).normal(size=(60, 60)), 3)
    everywhere = np.ones(pressure.shape, bool)
    centres = find_centres(pressure, everywhere, everywhere, apart)
    assert len(centres) > 2
    for n, (j, i, sign) in enumerate(centres):
        assert sign * pressure[j, i] == (sign * pressure[j - 1 : j + 2, i - 1 : i + 2]).max()
        assert all(np.hypot(j - other.j, i - other.i) >= apart for other in centres[:n])


@pytest.mark.parametrize("field", ["surface", "psl"])
@pytest.mark.parametrize(("depth", "asked", "interval"), [(1500, None, 4), (9000, None, 4), (1500, 2.5, 2.5)])
def test_isobars_keep_their_interval_and_state_it(made_up, field, depth, asked, interval):
    forecast = made_up(psl=lambda lat, lon, _: 101100 - depth * hollow(lat, lon, 8), orog=uniform(0))
    with Forecast(forecast) as run:
        chart, axes = drawn(run, field, interval=asked)
    levels = axes.collections[-1].levels
    assert set(np.diff(levels)) == {interval} and 1000 in levels and f"every {interval} hPa" in chart.note


def test_the_boundary_does_not_set_the_colours_of_omega(made_up):
    domain = Domain.octagon(41, 15.0, Projection())
    edge = domain.depth(*np.indices((41, 41))) < 2
    forecast = made_up(domain=domain, wap=lambda lat, lon, _: 0.4 * np.sin(np.radians(lat * 20)) + 30 * edge)
    with Forecast(forecast) as run:
        assert drawn(run, "wap")[0].shading.levels[-1] == 0.5


def test_a_tracer_is_drawn_on_its_own_scale_however_small(made_up, tmp_path):
    forecast = made_up(dust=lambda lat, lon, _: 3e-14 * hollow(lat, lon, 8))
    with Forecast(forecast) as run:
        levels = drawn(run, "dust")[0].shading.levels
    assert levels[0] == 0 and 3e-14 <= levels[-1] < 3.3e-14
    draw(forecast, "--field", "dust", "-o", tmp_path / "map.png")


def test_a_difference_pairs_records_by_date_on_a_scale_centred_on_zero(made_up):
    later = made_up(
        "b.h5", start="2001-03-01", zg=lambda lat, lon, hours: made_up.height(lat, lon, hours + 24) - 7
    )
    with Forecast(made_up()) as run, Forecast(later) as other:
        chart, _ = drawn(run, "height", other)
        np.testing.assert_allclose(chart.source.read("zg", 2)[run.inside], 7)
    np.testing.assert_allclose(chart.shading.levels, -chart.shading.levels[::-1])


@pytest.mark.parametrize("field", ["height", "wind", "surface", "pr", "hus"])
def test_fields_that_are_uniform_or_missing_are_drawn(made_up, tmp_path, field):
    calm, missing = uniform(0), uniform(np.nan)
    forecast = made_up(
        domain=PACIFIC, zg=uniform(5500), ua=calm, va=calm, psl=uniform(1e5), pr=calm, hus=missing
    )
    draw(forecast, "--field", field, "-o", tmp_path / "map.png")
    assert len(Image.open(tmp_path / "map.png").getcolors(10**6)) > 50


def test_pages_and_frames_are_the_finished_records(made_up, tmp_path):
    forecast = made_up(hours=(0, 24, np.nan))
    draw(forecast, "-o", tmp_path / "maps.pdf")
    draw(forecast, "-o", tmp_path / "maps.gif")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "maps.pdf").read_bytes())) == 2
    with Image.open(tmp_path / "maps.gif") as film:
        assert film.n_frames == 2


def test_mp4_is_written_or_the_lack_of_ffmpeg_is_explained(made_up, tmp_path, complaint):
    if shutil.which("ffmpeg"):
        draw(made_up(), "-o", tmp_path / "maps.mp4")
        assert b"ftyp" in (tmp_path / "maps.mp4").read_bytes()[:16]
    else:
        assert "maps.gif" in complaint("plot", made_up(), "-o", tmp_path / "maps.mp4")


WRITER = """
import h5py, sys
with h5py.File(sys.argv[1], "r+") as file:
    print(flush=True)
    sys.stdin.read()
    file["psl"].resize(200, axis=0)  # enough records to move the index of the old ones
    file["psl"][3:] = 0
"""


def test_a_file_can_be_read_while_another_process_holds_it_and_adds_to_it(made_up):
    forecast, pipe = made_up(psl=uniform(1e5)), subprocess.PIPE
    locking = os.environ | {"HDF5_USE_FILE_LOCKING": "TRUE"}
    command = [sys.executable, "-c", WRITER, forecast]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=locking) as writer:
        writer.stdout.readline()
        with Forecast(forecast) as run:
            writer.communicate()
            assert writer.returncode == 0
            assert (run.read("psl", 2)[run.inside] == 1e5).all()


@pytest.mark.parametrize("name", ["forecast.h5", "forecast.png"])
def test_a_picture_never_replaces_a_forecast(made_up, complaint, name):
    forecast = made_up(name)
    before = forecast.read_bytes()
    assert name in complaint("plot", forecast, "-o", forecast)
    assert forecast.read_bytes() == before


def test_files_that_cannot_be_read_are_explained(made_up, tmp_path, complaint):
    (tmp_path / "notes.h5").write_text("not a forecast")
    (tmp_path / "short.h5").write_bytes(made_up().read_bytes()[:3000])
    assert "No such file" in complaint("plot", tmp_path / "absent.h5")
    assert "directory" in complaint("plot", tmp_path)
    assert "not a parsi forecast" in complaint("plot", tmp_path / "notes.h5")
    assert "cut short" in complaint("plot", tmp_path / "short.h5")
    assert "Upgrade" in complaint("plot", made_up(attributes={"format_version": 99}))
    assert "no finished record" in complaint("plot", made_up(hours=[np.nan]))


def test_maps_that_cannot_be_drawn_are_explained(made_up, tmp_path, complaint):
    forecast = made_up(psl=uniform(1e5))
    (tmp_path / "folder.png").mkdir()
    for flags, cause in (
        (["--field", "wind"], "no field 'ua'. It has psl, zg"),
        (["--level", 850], "It has 500, 800 hPa"),
        (["--field", "surface", "--level", 500], "has no levels"),
        (["--hours", 12], "It has 0, 24, 48 h"),
        (["--interval", 0.01], "larger --interval"),
        (["--interval", "nan"], "above 0"),
        (["--view", "south"], "not a global forecast"),
        (["--view", "north", "--zonal-mean"], "does not go with"),
        (["--time-mean", 0, 72], "it has 0, 24, 48 h"),
        (["--time-mean", 24], "two lead times"),
        (["--time-mean", "--hours", 24], "Leave one of them out"),
        (["--ensemble", "spread"], "no ensemble"),
        (["--contours", 5500], "for --ensemble spaghetti"),
        (["--dpi", 0], "dpi is 0"),
        (["--minus", made_up("south.h5", SOUTH)], "different grids"),
        (["--minus", made_up("old.h5", start="1999-01-01")], "no record for 2001-02-28"),
        (["-o", tmp_path / "absent" / "map.png"], "no folder"),
        (["-o", tmp_path / "folder.png"], "Cannot write"),
    ):
        assert cause in complaint("plot", forecast, *flags)


@pytest.mark.parametrize("field", ["surface", "pr"])
def test_a_chart_of_rain_says_whether_it_is_tapered(tmp_path, field):
    for taper in True, False:
        path = tmp_path / f"{taper}.h5"
        Simulation({"grid.size": 21, "run.hours": 1, "physics.taper": taper, "output.file": path}).run()
        with Forecast(path) as run:
            assert ("tapered" in drawn(run, field)[0].note) == taper


@pytest.mark.parametrize(("low", "high"), [(-36, 30), (-3.6e-4, 1e-4)])
def test_a_key_with_few_labels_has_one_at_zero(low, high):
    axes = Figure().add_subplot()
    shading_for(look_of("zg", {}, 6), low, high, None, signed=True).draw_key(axes)
    assert 0 in axes.get_xticks()
