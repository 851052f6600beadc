"""What the bridge is given before it starts."""

import gzip
import json

import pytest

import bmatch
from bmatch.bridges.vda5050.layout import Layout
from bmatch.bridges.vda5050.login import client_settings

NODE = {"nodeId": "a", "nodePosition": {"x": 0, "y": 0}}


@pytest.mark.parametrize(
    ("layout", "complaint"),
    [
        ({"nodes": []}, "there is no node in it"),
        ({"nodes": [{"nodeId": "a"}]}, r"layouts\[0\].nodes\[0\].nodePosition: this field is missing"),
        ({"nodes": [NODE | {"nodePosition": {"x": True, "y": 0}}]}, r"nodePosition.x: expected a number .*, not true"),
        ({"nodes": [NODE, NODE | {"mapId": "other"}]}, "two nodes called 'a'"),
        (
            {"nodes": [NODE], "edges": [{"edgeId": "e", "startNodeId": "a", "endNodeId": "b"}]},
            "edge 'e' names the node 'b'",
        ),
        (
            {"nodes": [NODE], "stations": [{"stationId": "s", "interactionNodeIds": ["b"]}]},
            "station 's' names the node 'b'",
        ),
    ],
)
def test_a_bad_layout_is_refused_with_its_place(tmp_path, layout, complaint):
    (path := tmp_path / "floor.lif.json").write_text(json.dumps({"layouts": [layout]}))
    with pytest.raises(bmatch.InputError, match=f"floor.lif.json: .*{complaint}"):
        Layout(path)


def test_a_layout_may_have_every_value_in_quotes(tmp_path):
    terms = {"vehicleTypeId": "7", "theta": "null", "maxSpeed": "1.5", "rotationAllowed": "false", "actions": "null"}
    node = NODE | {"vehicleTypeNodeProperties": [terms]}
    (path := tmp_path / "floor.json").write_text(json.dumps({"layouts": [{"nodes": [node]}]}))
    (read,) = Layout(path).nodes["a"].vehicle_type_node_properties
    assert (read.vehicle_type_id, read.max_speed, read.rotation_allowed) == ("7", 1.5, False)
    assert read.theta is read.actions is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_layout_is_read_as_editors_save_it(tmp_path, encoding):
    node = {"nodeId": "Tür", "nodePosition": {"x": "1.5", "y": 2}, "mapId": None}
    (path := tmp_path / "floor.json").write_text(
        json.dumps({"layouts": [{"nodes": [node]}]}, ensure_ascii=False), encoding
    )
    assert Layout(path).nodes["Tür"].point == (1.5, 2)


def test_a_compressed_layout_is_read_unless_it_is_cut_short(tmp_path):
    packed = gzip.compress(json.dumps({"layouts": [{"nodes": [NODE]}]}).encode())
    (path := tmp_path / "floor.json.gz").write_bytes(packed)
    assert list(Layout(path).nodes) == ["a"]
    path.write_bytes(packed[:-9])
    with pytest.raises(bmatch.InputError, match=r"floor\.json\.gz: cannot unpack it"):
        Layout(path)


@pytest.mark.parametrize(
    ("url", "complaint"),
    [
        ("http://h", "expected mqtt"),
        ("mqtt://h:x", "expected mqtt"),
        ("mqtt://", "expected mqtt"),
        ("mqtt://a:b@h", "others can read"),
    ],
)
def test_a_bad_broker_is_refused(url, complaint):
    with pytest.raises(bmatch.InputError, match=complaint):
        client_settings(url, None, None, None, None)
