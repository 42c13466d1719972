"""Frames, arrays and matrices give the graph that their owner means, or an error."""

import pickle
import uuid

import networkx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rustworkx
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
    assert DynamicMIS([(0, 1)], nodes=[0, 1], weights=pd.Series([1, 5])) == {1}
    assert DynamicMIS([(0, 1)], weights=pd.Series([1, 5])) == {1}
    assert DynamicMIS([(1, 2)], nodes=[1, 2], weights=pd.Series({2: 5, 1: 1})) == {2}
    assert DynamicMIS([("a", "b")], nodes=["b", "a"], weights=pd.Series([1, 5])) == {"a"}
    assert DynamicMIS([("a", "b")], weights=pd.Series({"b": 2})) == {"b"}


@pytest.mark.parametrize("ids", [[1, 2, 3, 4], [2, 0, 3, 1], [10, 30, 20, 40], list("dbac")])
@pytest.mark.parametrize("name", ["weights", "scores"])
def test_the_columns_of_a_table_give_each_id_its_own_value_or_are_refused(ids, name):
    table = pd.DataFrame({"id": ids, "w": [2.0, 9.0, 5.0, 3.0]})
    right, edges = dict(zip(table.id, table.w, strict=True)), [(ids[1], ids[2]), (ids[2], ids[3])]
    plain = [table.w, table.set_index("id").w, table.set_index("id").w.sort_index()]
    for given in plain:
        assert getattr(DynamicMIS(edges, nodes=table.id, **{name: given}), name) == right
    altered = [
        table.w.sort_values(),
        table[["w"]].sum(axis=1),
        pd.Series(right),
        pd.Series(right).sort_index(),
    ]
    for nodes in table.id, ids, table.id.sort_values(), table.id[1:]:
        for given in plain + altered:
            if nodes is ids and given is altered[0]:  # nothing ties the index to a plain list
                continue
            try:
                found = getattr(DynamicMIS(edges, nodes=nodes, **{name: given}), name)
            except ValueError:
                continue
            assert found == right


def test_row_numbers_never_become_vertices():
    table = pd.DataFrame({"id": [1, 2, 3], "w": [1, 9, 1]})
    with pytest.raises(ValueError, match="may number the rows"):
        DynamicMIS([(1, 2), (2, 3)], weights=table.w)
    with pytest.raises(ValueError, match="may number the rows"):
        DynamicMIS([(0, 1)], nodes=[1, 0], weights=pd.Series([1, 5]))
    product = (table.w * table.id).sort_values()
    for nodes in (), [0, 1, 2]:
        with pytest.raises(ValueError, match="may number the rows"):
            DynamicMIS([(1, 2), (2, 3)], nodes=nodes, weights=product)


def test_counts_by_vertex_go_by_their_index_beside_further_nodes():
    degrees = pd.Series([10, 20, 20, 30]).value_counts()
    assert DynamicMIS([(10, 20), (20, 30)], nodes=[40], weights=degrees).weights[20] == 2


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series, pl.Series])
def test_a_mask_is_not_taken_for_the_vertices_0_and_1(kind):
    mask, edges = kind([True, False, True]), [(0, 2), (1, 2)]
    mis, spaced = DynamicMIS(edges), dynmis.SpacedMIS(distance=1)
    spaced.add([0, 1, 2], [0, 5, 10])
    for call in mis.remove_nodes, mis.add_nodes, mis.mask, mis.leaders, spaced.remove, spaced.mask:
        with pytest.raises(TypeError, match="not a mask"):
            call(mask)
    with pytest.raises(TypeError, match="not a mask"):
        mis.add_node(3, mask)
    for given in {"members": mask}, {"members": [2], "excluded": mask}, {"members": [2], "nodes": mask}:
        with pytest.raises(TypeError, match="not a mask"):
            dynmis.check(edges=edges, **given)
    assert dynmis.thin([0, 0, 0], distance=1, by=mask).sum() == 2


def test_booleans_in_pairs_are_labels():
    mis = pickle.loads(pickle.dumps(DynamicMIS([(True, False)])))
    assert set(mis.nodes) == {True, False}
    dynmis.check(mis, [(True, False)])


def test_records_are_not_read_as_their_keys():
    with pytest.raises(ValueError, match="edge 0 must be a pair of labels"):
        DynamicMIS([{"source": 1, "target": 2}, {"source": 2, "target": 3}])


@frames
def test_a_table_of_workers_may_mix_types_but_not_hold_their_ids(frame):
    jobs = {"cook": [True, True, True], "wash": [0, 1, 0], "drive": [0.0, 0.0, 0.0]}
    assert len(dynmis.DynamicMatching(frame(jobs), bipartite=True)) == 2
    assert len(dynmis.DynamicMatching(pd.DataFrame(jobs).convert_dtypes(), bipartite=True)) == 2
    with_ids = {"worker": [101, 102, 103]} | jobs
    for table in frame(with_ids), np.column_stack(list(with_ids.values())):
        with pytest.raises(ValueError, match="ids of the rows"):
            dynmis.DynamicMatching(table, bipartite=True)
    with pytest.raises(ValueError, match="may be pairs"):
        dynmis.DynamicMatching(frame({"worker": [0.0, 1, 2], "job": [1, 2, 0]}), bipartite=True)


def test_nodes_cannot_name_numbered_vertices():
    for graph in rustworkx.generators.path_graph(3), scipy.sparse.eye_array(3, k=1):
        with pytest.raises(ValueError, match="not name them"):
            DynamicMIS(graph, nodes=list("abc"))
        with pytest.raises(ValueError, match="not name them"):
            dynmis.check({"a", "b", "c", 1}, graph, nodes=list("abc"))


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
