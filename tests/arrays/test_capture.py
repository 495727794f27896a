import numpy as np
import pytest

from geotrack_gis import InputError

NEEDED = "bursts training symbol_s oversampling rolloff spacing_wavelengths max_delay_s lat lon heading_deg"


@pytest.mark.parametrize("key", NEEDED.split())
def test_a_missing_key_is_named(keys, capture, key):
    facts = keys()
    del facts[key]
    with pytest.raises(InputError, match=f"made.npz: the key '{key}' is missing"):
        capture(facts)


@pytest.mark.parametrize(
    ("key", "spoil", "words"),
    [
        ("bursts", lambda bursts: bursts[0], r"'bursts' has shape \(5, 52\)"),
        ("bursts", lambda bursts: bursts[:0], "none of them 0"),
        ("bursts", lambda bursts: bursts[:, :1], "2 to 128 antennas"),
        ("bursts", lambda bursts: np.tile(bursts, (1, 26, 1)), "2 to 128 antennas"),
        ("bursts", lambda bursts: bursts.swapaxes(1, 2), "axes are in another order"),
        ("bursts", lambda bursts: bursts.real, "'bursts' is real"),
        ("bursts", lambda bursts: bursts.astype(str), "'bursts' must hold numbers"),
        ("bursts", lambda bursts: np.where(np.arange(52) == 7, np.nan, bursts), r"non-finite.*\[0, 0, 7\]"),
        ("training", lambda symbols: symbols * np.inf, "'training' holds non-finite"),
        ("training", lambda symbols: symbols[:4], "training sequence is too short"),
        ("training", lambda symbols: symbols * 0, "'training' is empty or all zero"),
        ("training", lambda symbols: symbols.reshape(2, 13), "one row of symbols"),
        ("oversampling", lambda _: 4, "'oversampling' of 4 makes 104"),
        ("oversampling", lambda _: 1, "'oversampling' of 1 makes 26"),
        ("oversampling", lambda _: 2.5, "whole number"),
        ("symbol_s", lambda _: 0, "'symbol_s' is 0"),
        ("rolloff", lambda _: 35, "'rolloff' is 35"),
        ("lat", lambda _: np.nan, "'lat' is nan"),
        ("lon", lambda _: [1, 2], "'lon' must be one real number"),
        ("max_delay_s", lambda _: 0.5, "limits are 1,024 taps.*'max_delay_s'"),
        ("emitter", lambda _: ["a", "b"], "'emitter' must be one name"),
        ("emitter", lambda _: "x" * 201, "limit of 200 characters"),
    ],
)
def test_a_wrong_value_is_named(keys, capture, key, spoil, words):
    facts = keys()
    with pytest.raises(InputError, match=words):
        capture(facts | {key: spoil(facts[key])})


def test_values_as_other_tools_save_them(keys, capture):
    facts = keys()
    as_saved = {"training": facts["training"][None].astype(np.int8), "oversampling": np.array([[2.0]])}
    made = capture(facts | as_saved | {"emitter": np.bytes_("Zoë".encode()), "observer": 7, "lon": 350})
    assert (made.oversampling, made.emitter, made.observer, made.lon) == (2, "Zoë", "7", -10)
    assert made.training == pytest.approx(facts["training"])
