"""Polygons, lines and `overlap` conflict exactly as shapely measures them, pair by pair."""

import itertools

import geopandas
import numpy as np
import pytest
import shapely
import shapely.affinity

from dynmis import SpacedMIS, pairs, select, thin

ORACLES = {
    "boxes": (True, lambda a, b: a.intersects(b) and not a.touches(b)),
    "iou": (0.1, lambda a, b: a.intersection(b).area > 0.1 * a.union(b).area),
    "overlap": (0.4, lambda a, b: a.intersection(b).area > 0.4 * min(a.area, b.area)),
    "distance": (0.5, lambda a, b: a.distance(b) < 0.5),
}


def shapes(seed, count=40):
    rng, found = np.random.default_rng(seed), []
    for x, y, size, turn in rng.random((count, 4)) * [12, 12, 2, 180]:
        box = shapely.box(x, y, x + size + 0.2, y + 1)
        ring = shapely.Point(x, y).buffer(size + 1).difference(shapely.Point(x, y).buffer(size))
        level = shapely.LineString([(round(x), round(y)), (round(x) + 3, round(y))])
        found.append([shapely.affinity.rotate(box, turn), ring, level, box][len(found) % 4])
    return found


@pytest.mark.parametrize("name", ORACLES)
@pytest.mark.parametrize("seed", range(3))
def test_conflicts_are_those_of_the_shapes(name, seed):
    (value, conflict), rows, walls = ORACLES[name], shapes(seed), shapes(seed + 9, 4)
    groups, measure = np.arange(40) % 3 // 2, {name: value}
    near = [[i, j] for i, j in itertools.combinations(range(40), 2) if conflict(rows[i], rows[j])]
    assert near and pairs(rows, **measure).tolist() == near
    near = [[i, j] for i, j in near if groups[i] == groups[j]]
    is_blocked = [any(conflict(shape, wall) for wall in walls) for shape in rows]
    for keep in "most", "first":
        found = select(rows, by=groups, avoid=walls, keep=keep, **measure)
        assert (found.obstacle >= 0).tolist() == is_blocked
        for i in range(40):
            rivals = {sum(pair) - i for pair in near if i in pair and found.mask[sum(pair) - i]}
            assert found.mask[i] == (not rivals and not is_blocked[i]) and found.twin[i] in (rivals or {-1})


@pytest.mark.parametrize("keep", ["most", "best"])
def test_overlap_of_boxes_as_they_come_and_go(keep):
    rng = np.random.default_rng(0)
    corners = rng.random((300, 2)) * 30
    boxes = np.hstack([corners, corners + 10 ** rng.uniform(-1, 1, (300, 2))])
    expected = pairs(shapely.box(*boxes.T), overlap=0.5, nearness=True)
    found = pairs(boxes, overlap=0.5, nearness=True)
    assert found[0].tolist() == expected[0].tolist() and found[1] == pytest.approx(expected[1])
    kept = SpacedMIS(overlap=0.5, keep=keep)
    for ids in np.arange(300).reshape(-1, 10):
        kept.add(ids, boxes[ids], scores=ids)
    kept.remove(range(0, 300, 3))
    kept.verify()


def test_shapes_go_with_teams_radii_times_and_plain_obstacles():
    squares = shapely.box([0, 3, 6], 0, [1, 4, 7], 1)
    assert pairs(squares, boxes=True, one_of=[1, 2, 1]).tolist() == [[0, 2]]
    assert pairs(squares, distance=1, radii=[1.5, 0, 0]).tolist() == [[0, 1]]
    assert pairs(squares, distance=3, within=5, times=[0, 9, 10]).tolist() == [[1, 2]]
    assert thin(squares, distance=1, avoid=[[3.5, 1.5]]).tolist() == [True, False, True]
    assert thin([[0, 0, 1, 1], [8, 8, 9, 9]], boxes=True, avoid=squares).tolist() == [False, True]
    assert thin(shapely.points([[18, 68], [18.15, 68]]), km=10).sum() == 1


@pytest.mark.parametrize(
    ("shape", "measure", "cause"),
    [
        (
            shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]),
            "iou",
            "row 1: the geometry is not valid .Self-int",
        ),
        (shapely.Polygon(), "iou", "row 1: the geometry is empty"),
        (None, "distance", "row 1: the geometry is missing"),
        (shapely.box(0, 0, 1, 1), "km", "row 0: it is a Polygon.*to_crs"),
    ],
)
def test_a_faulty_shape_is_named(shape, measure, cause):
    with pytest.raises(ValueError, match=cause):
        thin([shapely.box(0, 0, 1, 1), shape], **{measure: 0.5})


def test_a_set_that_changes_refuses_shapes():
    with pytest.raises(ValueError, match="must all come at once"):
        SpacedMIS(boxes=True).add(["a"], [shapely.box(0, 0, 1, 1)])


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "parquet", "geojson", "csv"])
def test_crowns_from_every_format(suffix, run, write):
    discs = [shapely.Point(x, 0).buffer(5) for x in (0, 3, 6)]
    frame = geopandas.GeoDataFrame(
        {"id": list("abcd"), "p": [3, 2, 1, 0]}, geometry=[*discs, None], crs=32632
    )
    writers = {
        "parquet": frame.to_parquet,
        "csv": frame.to_csv,
        "geojson": lambda name: write(name, frame.to_json()),
    }
    writers.get(suffix, frame.to_file)(f"a.{suffix}")
    result = run(f"thin a.{suffix} --iou 0.4 --id id --order p:high --verify --json")
    assert result.json["members"] == ["a", "c"]
    assert "`to_crs(frame.estimate_utm_crs())`, and give --distance" in run(f"thin a.{suffix} --km 1").refusal


def test_shapes_are_drawn_and_places_stay_together_across_the_date_line():
    axes = select(shapes(0), boxes=True).plot().axes[0]
    assert sum(len(drawn.get_paths()) for drawn in axes.collections[:2] + axes.collections[3:5]) == 40
    axes = select([[178, -17], [-179, -16], [179.5, -18]], km=10).plot().axes[0]
    assert np.ptp(axes.get_xlim()) < 10
    islands = geopandas.GeoSeries(shapely.box([178, -179], -17, [179, -178], -16), crs=4326)
    assert np.ptp(select(islands, boxes=True).plot().axes[0].get_xlim()) < 10
    world = geopandas.GeoSeries([shapely.box(-170, 0, 170, 10)], crs=4326)
    assert np.ptp(select(world, boxes=True).plot().axes[0].get_xlim()) > 340
