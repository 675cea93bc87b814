from dataclasses import replace

import pytest

from semidyn.core.errors import FormatError, InputError
from semidyn.model import ModelStore, UnmodelledEvent, coseismic_component, write_model
from tests.support.velocity_fields import EPOCH, TAIWAN, at, planted_grid, planted_model


def store_of(folder, *speeds):
    store = ModelStore(folder / "models")
    for speed in speeds:
        store.add(planted_model((speed, 0, 0)))
    return store


def statuses(store):
    return {version.name: version.status for version in store.versions()}


def test_an_empty_store_has_nothing_in_use(tmp_path):
    store = store_of(tmp_path)
    assert (store.current(), store.renewal().needed, store.prune(1)) == (None, False, [])
    with pytest.raises(InputError, match="no model is published"):
        store.roll_back()


def test_the_newest_candidate_stands_in_and_says_so(tmp_path):
    store = store_of(tmp_path, 30, 31, 31)
    assert store.current().label == "v2 (the newest candidate; nothing is published)"
    assert store.get("v1").input_fingerprint == planted_model((30, 0, 0)).input_fingerprint


def test_publishing_and_rolling_back_walk_the_history(tmp_path):
    store = store_of(tmp_path, 30, 31, 32)
    store.publish("v1")
    store.publish("2", by="operator")
    assert statuses(store) == {"v1": "superseded", "v2": "published", "v3": "candidate"}
    assert store.current().load().velocity_at(121, 23).enu_mm[0, 0] == pytest.approx(31)
    assert store.roll_back().label == "v1 (published)"
    assert statuses(store)["v2"] == "withdrawn"
    assert store.roll_back().label == "v3 (the newest candidate; nothing is published)"
    assert [entry.by for entry in store.history()] == ["", "operator", "", ""]


def test_a_withdrawn_version_is_never_in_use_again_unless_published(tmp_path):
    store = store_of(tmp_path, 30, 31, 32)
    assert store.withdraw("v3").name == "v2"
    store.publish("v1")
    store.publish("v2")
    assert store.withdraw("v1").name == "v2"
    assert store.withdraw("v2") is None
    assert set(statuses(store).values()) == {"withdrawn"}
    assert store.publish("v3").status == "published"


def test_a_version_is_never_overwritten_nor_published_once_damaged(tmp_path):
    store = store_of(tmp_path, 30)
    with pytest.raises(InputError, match="never change"):
        write_model(planted_model(), store.latest().folder)
    next(store.latest().folder.glob("*.tif")).write_bytes(b"damaged")
    with pytest.raises(FormatError, match="checksum"):
        store.publish("v1")
    assert store.published() is None


def test_pruning_spares_whatever_was_published_and_reuses_no_number(tmp_path):
    store = store_of(tmp_path, 30, 31, 32, 33, 34)
    store.publish("v1")
    store.publish("v2")
    store.roll_back()
    assert store.prune(keep=1) == ["v3", "v4"]
    assert store.add(planted_model()).name == "v6"
    assert list(statuses(store)) == ["v1", "v2", "v5", "v6"]


def test_renewal_is_asked_for_once_the_difference_has_grown_past_the_limit(tmp_path):
    store = store_of(tmp_path, 30, 31.5)
    store.publish("v1")
    assert not store.renewal(epoch=at(2020)).needed
    assert "at worst 30 mm" in store.renewal(epoch=at(2030)).reasons[0]


def test_a_local_earthquake_calls_for_renewal_modelled_or_not(tmp_path):
    store = store_of(tmp_path, 30)
    model = store.publish("v1").load()
    event = UnmodelledEvent("small", at(2016), 121, 23, 20)
    described = replace(model.description, unmodelled_events=(event,))
    store.add(replace(model, description=described, input_fingerprint="warned"))
    assert store.renewal().reasons == ("it gives no warning of the earthquakes small",)
    patch = planted_grid((80, 0, 0), TAIWAN._replace(east_deg=120.2, north_deg=22.2))
    store.add(model.with_components([coseismic_component("small", patch, at(2016), EPOCH)]))
    assert "it lacks coseismic: small" in store.renewal().reasons
