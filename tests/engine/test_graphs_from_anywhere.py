"""Graphs of other libraries, of files and of two-sided matrices, and what a set says of itself."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import dynmis
from dynmis import DynamicColoring, DynamicMatching, DynamicMIS, Graph, OrderedMIS, SpacedMIS, Window

JOBS = [[1, 1, 0], [0, 1, 1], [1, 0, 0]]


def test_an_igraph_graph_goes_by_its_names_or_else_by_its_indices():
    igraph = pytest.importorskip("igraph")
    graph = igraph.Graph(4, [(0, 1), (1, 2)], directed=True)
    graph.vs[1]["size"] = 3
    assert DynamicMIS(graph) == {0, 2, 3}
    assert DynamicMIS(graph, weights="size") == {1, 3}
    graph.vs["name"] = list("abcd")
    assert DynamicMIS(graph, weights="size") == {"b", "d"}
    assert DynamicColoring(graph).keys() == set("abcd")
    graph.vs["name"] = list("abca")
    with pytest.raises(ValueError, match="name of their own"):
        DynamicMIS(graph)
    assert not DynamicMIS(igraph.Graph())


@pytest.mark.parametrize("kind", ["PyGraph", "PyDiGraph"])
def test_a_rustworkx_graph_goes_by_its_indices(kind):
    graph = getattr(pytest.importorskip("rustworkx"), kind)()
    graph.add_nodes_from(["gone", None, {"size": 3}, "size", None])
    graph.add_edges_from_no_data([(1, 2), (2, 3), (2, 3)])
    graph.remove_node(0)
    assert DynamicMIS(graph) == {1, 3, 4}
    assert DynamicMIS(graph, weights="size") == {2, 4}
    dynmis.check({2, 4}, graph)


def test_a_graph_from_a_file_brings_its_vertices_weights_and_exclusions():
    graph = Graph(list("abcde"), [("a", "b"), ("b", "c")], {"b": 5}, ["e"])
    mis = DynamicMIS(graph)
    assert (mis, mis.excluded) == ({"b", "d"}, {"e"})
    assert DynamicMIS(graph, weights={}) == {"a", "c", "d"}
    assert OrderedMIS(graph, key=str) == {"a", "c", "d"}
    assert DynamicMatching(graph).nodes == DynamicColoring(graph).nodes == set("abcd")
    dynmis.check(mis, graph)
    with pytest.raises(AssertionError, match="'e' is in it, but is excluded"):
        dynmis.check({*mis, "e"}, graph)
    with pytest.raises(ValueError, match="exclusions"):
        DynamicMIS().add_nodes(graph.nodes, graph)


@pytest.mark.parametrize("form", [scipy.sparse.csr_array, scipy.sparse.coo_matrix, np.array, pd.DataFrame])
def test_a_two_sided_matrix_has_a_vertex_for_each_row_and_each_column(form):
    jobs = DynamicMatching(form([*JOBS, [0, 0, 0]]), bipartite=True)
    assert [jobs.mate(("row", i)) for i in range(4)] == [("column", 1), ("column", 2), ("column", 0), None]


def test_a_matrix_that_may_have_two_sides_is_not_guessed_at():
    full = np.arange(1, 10).reshape(3, 3)
    for matrix in JOBS, JOBS[:2], full, np.triu(full), np.eye(3):
        with pytest.raises(ValueError, match="bipartite=True"):
            DynamicMatching(scipy.sparse.csr_array(matrix))
    lopsided = scipy.sparse.csr_array(JOBS * (1 - np.eye(3)))
    assert len(DynamicMatching(lopsided, bipartite=False)) == 1
    for matrix in lopsided + 2 * lopsided.T, scipy.sparse.triu(lopsided), scipy.sparse.tril(lopsided):
        assert len(DynamicMatching(matrix)) == 1
    with pytest.raises(ValueError, match="may be pairs"):
        DynamicMatching([(0, 5), (1, 6)], bipartite=True)
    with pytest.raises(TypeError, match="matrix of numbers"):
        DynamicMatching([("ann", "cook")], bipartite=True)


def test_a_series_that_goes_by_position_is_refused_if_its_index_says_otherwise():
    table = pd.DataFrame({"id": ["a", "b"], "weight": [5, 1]})
    assert DynamicMIS([("a", "b")], nodes=table["id"], weights=table["weight"]) == {"a"}
    with pytest.raises(ValueError, match="another order"):
        DynamicMIS([("a", "b")], nodes=table["id"], weights=table["weight"].sort_values())
    with pytest.raises(ValueError, match="another order"):
        SpacedMIS(distance=1).add(["a", "b"], [[0], [0]], weights=pd.Series({"b": 1, "a": 5}))


def test_a_forbidden_pair_of_a_table_is_not_made():
    costs = np.array([[1, np.inf], [np.inf, np.inf]])
    assert len(DynamicMatching(np.ma.masked_invalid(costs), bipartite=True)) == 1
    with pytest.raises(ValueError, match="isfinite"):
        DynamicMatching(costs, bipartite=True)


def test_ids_that_look_like_row_numbers_never_get_the_weights_of_others():
    table = pd.DataFrame({"id": [2, 0, 1], "weight": [1, 9, 2]})
    by_id = table.groupby("id")["weight"].sum()
    for weights in table["weight"], by_id, table.set_index("id")["weight"].sort_index():
        assert DynamicMIS(nodes=table["id"], weights=weights).weights == {2: 1, 0: 9, 1: 2}
    shuffled = table.assign(id=[3, 1, 2]).iloc[[1, 0, 2]]
    for some in table, shuffled:
        with pytest.raises(ValueError, match="to_dict"):
            DynamicMIS(nodes=some["id"].to_numpy(), weights=some["weight"])
    with pytest.raises(ValueError, match="another order"):
        SpacedMIS(distance=1).add(table["id"], [[0], [0], [0]], weights=by_id)


@pytest.mark.parametrize("values", [pd.Series([1, 5]), {1: 1, 2: 5}])
@pytest.mark.parametrize("name", ["weights", "scores"])
def test_values_that_name_no_vertex_are_refused(name, values):
    with pytest.raises(ValueError, match="such as '1'"):
        DynamicMIS([("1", "2")], **{name: values})


def test_the_views_of_rules_and_values_are_live_and_read_only():
    mis = DynamicMIS([("a", "b"), ("b", "c")], weights={"a": 2}, scores={"b": 2**70 + 1})
    weights, pinned, excluded, preferred = mis.weights, mis.pinned, mis.excluded, mis.preferred
    mis.pin("b"), mis.exclude("c"), mis.prefer("c"), mis.prefer("a"), mis.set_weight("c", 0.5)
    assert weights == {"a": 2, "b": 1, "c": 0.5}
    assert mis.scores == {"a": 0, "b": 2**70 + 1, "c": 0}
    assert (pinned, excluded, preferred) == ({"b"}, {"c"}, {"a", "c"})
    assert "unknown" not in weights and "unknown" not in pinned
    with pytest.raises(TypeError):
        weights["a"] = 3


def test_a_span_may_be_text():
    window = Window(DynamicMIS(), "1.5h")
    window.add("a", "b", time=0)
    assert not window.advance(5399) and window.advance(5400)
    with pytest.raises(ValueError, match="span must be a positive number"):
        Window(DynamicMIS(), "1 fortnight")


def test_a_large_change_prints_briefly():
    text = repr(DynamicMIS().add_nodes(range(100_000)))
    assert text.endswith(", ... 100,000 in all}, removed=set())") and len(text) < 100


def test_every_type_that_a_call_returns_can_be_imported():
    mis = DynamicMIS([(0, 1)])
    views = mis.nodes, mis.edges, mis.neighbors(0), mis.vertex_cover, mis.pinned, mis.weights
    for result in (*views, mis.trace([1], [2]), mis.batch(), mis.stats, mis.add_node(3), mis.optimize()):
        assert type(result) is getattr(dynmis, type(result).__name__)


@pytest.mark.parametrize(("length", "at_once"), [(9_999, False), (10_000, True)])
def test_a_long_batch_searches_once_by_default(length, at_once):
    u, v = np.random.default_rng(0).integers(3000, size=(2, length))
    steps = {}
    for way in None, False, True:
        mis = DynamicMIS(nodes=range(3000))
        mis.apply(u, v, at_once=way)
        steps[way] = mis.stats.steps
    assert steps[None] == steps[at_once] != steps[not at_once]


def test_a_series_may_not_give_a_vertex_two_weights():
    assert DynamicMIS([("a", "b")], weights=pd.Series([3, 2, 3], index=list("aba"))) == {"a"}
    with pytest.raises(ValueError, match="gives 'a' both 3 and 1"):
        DynamicMIS([("a", "b")], weights=pd.Series([3, 2, 1], index=list("aba")))


@pytest.mark.parametrize("call", ["add", "avoid"])
def test_ids_that_were_sorted_apart_from_their_table_are_refused(call):
    table = pd.DataFrame({"id": ["b", "a"], "x": [0, 9], "y": 0, "r": [1, 2]})
    ids, items = table["id"].sort_values(), SpacedMIS(distance=1)
    with pytest.raises(ValueError, match="`rows=` has the labels of `ids=` in another order"):
        getattr(items, call)(ids, table[["x", "y"]])
    with pytest.raises(ValueError, match="`radii=` has the labels of `ids=` in another order"):
        getattr(items, call)(ids, [[9, 0], [0, 0]], radii=table["r"])
    getattr(items, call)(ids, table.loc[ids.index, ["x", "y"]], radii=table["r"].loc[ids.index])
    assert [*items.ids(), *items.obstacles()] == ["a", "b"]


def test_a_series_in_another_order_is_refused_whatever_is_given_beside_it():
    table = pd.DataFrame({"x": [0, 0], "y": 0, "r": [2, 1]})
    with pytest.raises(ValueError, match="another order"):
        dynmis.thin(
            table[["x", "y"]], distance=1, by=pd.Series([1, 1], [7, 8]), radii=table["r"].sort_values()
        )


@pytest.mark.parametrize("kind", [DynamicMIS, OrderedMIS, DynamicMatching, DynamicColoring])
def test_names_beside_a_matrix_are_not_taken_as_further_vertices(kind):
    path = scipy.sparse.csr_array(np.eye(3, k=1))
    for names in ["a", "b", "c"], pd.Series([1, 2, 3]):
        with pytest.raises(ValueError, match="not name them"):
            kind(path, nodes=names)
    assert kind(path, nodes=np.arange(3)).nodes == {0, 1, 2}
    assert kind(path, nodes=["z"]).nodes == {0, 1, 2, "z"}


@pytest.mark.parametrize("form", [np.array, pd.DataFrame])
def test_a_table_of_two_jobs_is_not_taken_as_edges_between_true_and_false(form):
    can_do = form([[True, True], [False, True], [True, False]])
    with pytest.raises(ValueError, match="bipartite=True"):
        DynamicMatching(can_do)
    assert len(DynamicMatching(can_do, bipartite=True)) == 2
