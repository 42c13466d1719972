"""Frames, arrays and matrices give the graph that their owner means, or an error."""

import uuid

import networkx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from scipy.spatial import KDTree

import dynmis
from dynmis import DynamicMIS, OrderedMIS

frames = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])


@frames
def test_columns_keep_their_own_types(frame):
    table = frame({"u": np.array([2**60 + 1, 2**60 + 2]), "v": np.array([2**63 + 1, 5], np.uint64)})
    assert set(DynamicMIS(table).nodes) == {2**60 + 1, 2**60 + 2, 2**63 + 1, 5}
    with pytest.raises(ValueError, match="too large to tell ids apart"):
        DynamicMIS(np.column_stack([np.array([2**60 + 1]), np.array([5], np.uint64)]))


@frames
def test_a_column_gives_nodes_weights_and_masks(frame):
    table = frame({"id": ["a", "b"], "w": [1, 5]})
    mis = DynamicMIS([("a", "b")], nodes=table["id"], weights=table["w"])
    assert (set(mis.nodes), mis.weight, mis.mask(table["id"]).tolist()) == ({"a", "b"}, 5, [False, True])
    assert set(OrderedMIS(nodes=frame({"id": ["a"]}))) == {"a"}
    with pytest.raises(TypeError, match="one column"):
        DynamicMIS(nodes=table)


@frames
@pytest.mark.parametrize("known", ["a", 1, 0.5])
def test_a_missing_value_is_refused(frame, known):
    table = frame({"u": [known, known], "v": [known, None]})
    for call in (lambda: DynamicMIS(table), lambda: DynamicMIS().apply(table["u"], table["v"])):
        with pytest.raises(ValueError, match="missing value"):
            call()


@pytest.mark.parametrize("label", [pd.NA, pd.NaT, np.datetime64("NaT", "s"), np.float32("nan")])
def test_a_missing_label_is_refused(label):
    with pytest.raises(ValueError, match="missing"):
        DynamicMIS().add_edge("a", label)


def test_a_series_of_weights_goes_by_its_index_where_that_names_vertices():
    assert DynamicMIS([(0, 1)], nodes=[1, 0], weights=pd.Series([1, 5])) == {1}
    assert DynamicMIS([("a", "b")], nodes=["b", "a"], weights=pd.Series([1, 5])) == {"a"}
    assert DynamicMIS([("a", "b")], weights=pd.Series({"b": 2})) == {"b"}


def test_weights_by_the_name_of_an_attribute():
    graph = networkx.path_graph(3)
    graph.nodes[1]["size"] = 3
    assert DynamicMIS(graph, weights="size") == {1}
    with pytest.raises(ValueError, match="no node of the graph has the attribute 'mass'"):
        DynamicMIS(graph, weights="mass")


def test_stored_zeros_are_refused_and_duplicates_are_summed():
    tree = KDTree([[0, 0], [0, 0]])
    with pytest.raises(ValueError, match="stores zeros"):
        DynamicMIS(tree.sparse_distance_matrix(tree, 1, output_type="coo_matrix"))
    matrix = scipy.sparse.coo_array(([1, -1, 1], ([0, 0, 1], [1, 1, 2])), shape=(3, 3))
    with pytest.raises(ValueError, match="stores zeros"):
        DynamicMIS(matrix)
    assert matrix.nnz == 3
    blocks = scipy.sparse.bsr_array([[0, 1, 0], [0, 0, 0], [0, 0, 0]], blocksize=(3, 3))
    assert list(DynamicMIS(blocks).edges) == [(0, 1)]


def test_two_arrays_are_not_taken_for_two_pairs():
    with pytest.raises(ValueError, match="column_stack"):
        DynamicMIS(np.nonzero(np.array([[0, 0, 1, 0], [0, 0, 0, 1]])))


def test_uuids_and_bytes_can_be_saved(write):
    labels = {uuid.UUID(int=7), b"\xff", (b"", uuid.UUID(int=8))}
    for cls in (DynamicMIS, OrderedMIS):
        cls(nodes=labels).save("s")
        assert cls.load("s") == labels


def test_messages_show_plain_numbers():
    with pytest.raises(ValueError, match=r"of 1 must be positive and finite, not -2.0$"):
        DynamicMIS(nodes=np.arange(2), weights=np.array([1, -2.0]))


def test_the_row_numbers_of_a_filtered_frame_are_no_vertices():
    frame = pd.DataFrame({"id": list("abcd"), "w": [1, 5, 1, 1]}).query("id != 'c'")
    assert set(DynamicMIS([("a", "b")], nodes=frame.id.tolist(), weights=frame.w)) == {"b", "d"}


def test_every_kind_of_frame_is_read_by_its_names():
    columns = {"lat": [60.0, 60.0], "lon": [10.0, 10.15]}
    for kind in pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch:
        assert dynmis.thin(kind(columns), km=10).sum() == 1
        with pytest.raises(ValueError, match="'site_id' would be measured"):
            dynmis.thin(kind({"site_id": [1, 50], "x": [0.0, 0.0]}), distance=1)
