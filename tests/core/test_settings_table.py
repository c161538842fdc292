import pytest
from hypothesis import given
from hypothesis import strategies as st

from parsi import InputError, Settings, Simulation
from parsi.settings import toml
from parsi.settings.table import SPECS


def values_of(spec):
    low, high = max(spec.least, -1e6), min(spec.most, 1e6)
    kinds = {
        bool: st.booleans,
        int: lambda: st.integers(int(low), int(high)),
        float: lambda: st.floats(low, high),
        str: lambda: st.text(st.characters(min_codepoint=32, codec="utf-8")).filter("auto".__ne__),
    }
    one = st.sampled_from(spec.choices) if spec.choices else kinds[spec.kind]()
    return st.lists(one, max_size=3) if spec.many else one


@given(
    st.fixed_dictionaries({}, optional={name: values_of(spec) for name, spec in SPECS.items()}), st.booleans()
)
def test_any_settings_survive_being_written_and_read(changes, comments):
    settings = Settings().updated(changes)
    assert Settings().updated(toml.parse(settings.to_toml(comments), "text")) == settings


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"grid.size": 60}, "must be odd. Use 59 or 61"),
        ({"grid.spacing": 50}, "does not apply when grid.shape is octagon"),
        ({"grid.latitude": 50}, "needs its centre"),
        ({"grid.shape": "fit"}, "needs regional input"),
        (
            {"grid.latitude": 10, "grid.longitude": 0, "grid.spacing": 1000},
            "too far into the other hemisphere",
        ),
        ({"initial.case": "rest", "initial.input": "a.nc"}, "Drop --case or --input"),
        ({"initial.case": "mountain"}, "Add --model shallow-water"),
        ({"boundary.kind": "input"}, "no files to follow"),
        ({"boundary.input": "a.nc"}, "boundary.kind=input"),
        ({"initial.case": "rest", "grid.size": 11, "run.implicit": 11}, "has 10 vertical modes"),
        ({"initial.case": "rest", "initial.start": "2011-02-30"}, "2011-02-30"),
    ],
)
def test_settings_that_make_no_sense_together_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        Simulation(changes)
