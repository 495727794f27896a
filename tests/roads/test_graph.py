import numpy as np
import pandas as pd
import pytest

from geotrack_gis import InputError, load_roads

# Two carriageways, 1→2→3 and 6→5→4, and a link between them from 2 to 5 that goes on to 8.
DUAL = [(refs, {"oneway": "yes"}) for refs in ([1, 2], [2, 3], [6, 5], [5, 4], [2, 5], [5, 8], [9, 2])]


def test_segments_join_up(town):
    graph = town.graph()
    end = np.column_stack(graph.place(np.arange(len(graph)), graph.length_m))
    start, moving = np.column_stack([graph.x, graph.y]), ~graph.is_exit[graph.predecessors]
    assert np.allclose(end[graph.predecessors[moving]], start[graph.successors[moving]], atol=2e-3)
    assert np.allclose(np.bincount(graph.predecessors, graph.turn_probability, len(graph)), 1)
    assert np.allclose(np.bincount(graph.edge, graph.length_m), town.edges["length_m"], rtol=1e-5)
    two_way = np.flatnonzero(graph.twin >= 0)
    assert np.array_equal(graph.twin >= 0, ~town.edges["oneway"].to_numpy()[graph.edge])
    assert np.allclose(start[graph.twin[two_way]], end[two_way], atol=2e-3)


def test_drivers_prefer_the_straighter_and_the_larger_way(osm, onward):
    assert onward(load_roads(osm()), 4, 5) == pytest.approx(
        {6: np.e / (np.e + 2), 2: 1 / (np.e + 2), 8: 1 / (np.e + 2)}, abs=1e-3
    )
    chances = onward(load_roads(osm([([4, 5], {}), ([5, 2], {"highway": "primary"}), ([5, 8], {})])), 4, 5)
    assert chances == pytest.approx({2: 0.8, 8: 0.2}, abs=1e-3)


def test_a_dead_end_turns_round_and_a_clipped_one_way_is_an_exit(osm, onward):
    network = load_roads(osm([([4, 5], {}), ([1, 2, 3, 99], {"oneway": "yes"})]))
    assert onward(network, 4, 5) == {4: 1}
    assert network.graph().is_exit.tolist() == [False, False, False, True]


def test_two_roads_between_the_same_junctions_are_not_twins(osm):
    graph = load_roads(osm([([4, 2, 6], {"oneway": "yes"}), ([6, 8, 4], {"oneway": "yes"})])).graph()
    assert (graph.twin == -1).all() and graph.successors.tolist() == [1, 2, 3, 0]


@pytest.mark.parametrize(
    ("restriction", "left"),
    [
        (("no_left_turn", 1, 5, 3), {6, 8}),
        (("only_straight_on", 1, 5, 2), {6}),
        (("only_u_turn", 1, 5, 1), {4}),
        (("no_left_turn", 1, 5, 3, {"except": "psv;bicycle"}), {6, 8}),
        (("no_left_turn", 1, 5, 3, {"except": "motorcar"}), {2, 6, 8}),
        (("no_left_turn", 1, 5, 3, {"type": "restriction:hgv"}), {2, 6, 8}),
        (("only_straight_on", 1, 5, 77), {2, 6, 8}),
    ],
)
def test_restrictions_at_a_node(osm, onward, restriction, left):
    network = load_roads(osm(restrictions=[restriction]))
    assert set(onward(network, 4, 5)) == left
    assert set(onward(network, 6, 5)) == {2, 4, 8}


def test_no_u_turn_on_a_through_way_still_lets_it_run_on(osm, onward):
    network = load_roads(osm([([4, 5, 6], {}), ([5, 2], {})], [("no_u_turn", 1, 5, 1)]))
    assert set(onward(network, 4, 5)) == {2, 6}


def test_a_restriction_along_a_way_binds_only_those_who_came_that_way(osm, onward):
    network = load_roads(osm(DUAL, [("no_u_turn", 1, [5], 4)]))
    assert set(onward(network, 1, 2, 5)) == {8}
    assert set(onward(network, 9, 2, 5)) == {4, 8}
    only = load_roads(osm(DUAL, [("only_u_turn", 1, [5], 4)]))
    assert (onward(only, 1, 2), onward(only, 1, 2, 5)) == ({5: 1}, {4: 1})
    assert set(onward(only, 9, 2, 5)) == {4, 8}


def test_given_turn_probabilities_come_first(osm, onward, tmp_path, caplog):
    (tmp_path / "turns.csv").write_text("U;V;W;Probability\n4;5;6;0,1\n6;5;4;0\n1;2;3;1\n")
    network = load_roads(osm(), turns=tmp_path / "turns.csv")
    assert onward(network, 4, 5) == pytest.approx({6: 0.1, 2: 0.45, 8: 0.45}, abs=1e-3)
    assert set(onward(network, 6, 5)) == {2, 8}
    assert "first row 3" in caplog.text


def test_flow_takes_the_place_of_the_class(osm, onward):
    network = load_roads(osm(), flow=pd.DataFrame({"osm_id": [2, 3, 4], "flow": [0, 300, 100]}))
    assert onward(network, 4, 5) == pytest.approx({2: 0.75, 8: 0.25}, abs=1e-3)
    assert onward(network, 6, 5) == pytest.approx(onward(load_roads(osm()), 6, 5))  # way 1 has no count


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"u": [4], "v": [5]}, "needs the columns u, v, w, probability"),
        ({"u": [4], "v": [5], "w": [6], "probability": ["x"]}, "row 1"),
        ({"u": [4], "v": [5], "w": [6], "probability": [70]}, "sum to 70"),
        ({"u": [1], "v": [2], "w": [3], "probability": [1]}, "no row names a road"),
    ],
)
def test_bad_turn_tables(osm, table, message):
    with pytest.raises(InputError, match=message):
        load_roads(osm(), turns=pd.DataFrame(table))
