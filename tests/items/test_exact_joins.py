"""The exact joins find every conflict and no other, with each kernel and on any number of cores."""

import signal
import threading
from fractions import Fraction

import numpy as np
import pytest

from dynmis import SpacedMIS, _scans, pairs, thin
from dynmis._items.joins import exact, sketch
from dynmis._support import threads


@pytest.fixture(autouse=True)
def calm_oracles():
    """On products as small as these, the threads of BLAS would only spin."""
    with threads.without_blas_threads():
        yield


@pytest.fixture(params=["vectors", "portable"])
def kernel(request, monkeypatch):
    monkeypatch.setattr(sketch, "_LEAST_TO_CHOOSE", 300)
    if _scans.use_vector_kernels(request.param == "vectors") != (request.param == "vectors"):
        pytest.skip("this processor has neither AVX2 nor NEON")
    yield
    _scans.use_vector_kernels(True)


@pytest.fixture
def joins(monkeypatch):
    """All the joins that the test makes."""
    made, make = [], exact.ExactJoin.__init__
    monkeypatch.setattr(
        exact.ExactJoin, "__init__", lambda join, screen: made.append(join) or make(join, screen)
    )
    return made


def as_set(found):
    assert len(np.unique(found, axis=0)) == len(found)
    return set(map(tuple, found.tolist()))


def pairs_in(matrix):
    return as_set(np.argwhere(np.triu(matrix, 1)))


def similar_bits(bits, threshold):
    """In whole numbers. Float32 holds these counts exactly."""
    share, numbers = Fraction(str(threshold)), bits.astype(np.float32)
    both = (numbers @ numbers.T).astype(np.int64)
    either = both.diagonal() + both.diagonal()[:, None] - both
    return (both > 0) & (both * share.denominator >= either * share.numerator)


def cosines(rows):
    rows = rows.astype(np.float64)
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    units = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return units @ units.T


def molecules(rng, count, width=256):
    """Sparse fingerprints with some common bits, in families."""
    bits = rng.random((count, width)) < 0.6 / np.arange(1, width + 1) ** 0.5
    bits[count // 2 :] = bits[: count - count // 2] ^ (rng.random((count - count // 2, width)) < 0.02)
    return bits[rng.permutation(count)]


def embeddings(rng, count, width=48):
    return (
        rng.normal(size=(count, width))
        / np.arange(2, width + 2)
        @ np.linalg.qr(rng.normal(size=(width, width)))[0]
    )


@pytest.mark.parametrize("threshold", [0.1, 0.4, 0.7, 0.95, 1])
@pytest.mark.parametrize(("width", "size"), [(167, 60), (1024, 40), (1024, 300), (8300, 8000)])
def test_fingerprints_at_the_threshold_and_one_bit_short(kernel, threshold, width, size):
    rng, share, rows = np.random.default_rng(width), Fraction(str(threshold)), []
    for _ in range(190 if width < 2000 else 20):
        either = share.denominator * rng.integers(1, size // share.denominator + 1)
        both, order = int(either * share), rng.permutation(width)
        cut = rng.choice([both, either, rng.integers(both, either + 1)])
        for chosen in (
            order[:cut],
            np.r_[order[:both], order[cut:either]],
            np.r_[order[1:both], order[cut:either]],
        ):
            rows.append(np.isin(np.arange(width), chosen))
    rows += [np.arange(width) < count for count in (0, 0, 1, 127, 128, 255, 256, 257, width, width)]
    bits = np.array(rows)[rng.permutation(len(rows))]
    assert as_set(pairs(bits, tanimoto=threshold)) == pairs_in(similar_bits(bits, threshold))


def test_the_widest_fingerprints_with_all_bits_set(kernel):
    bits = np.arange(65_536) < np.r_[65_536 - 1500 * np.arange(40), 65_536][:, None]
    for threshold in 0.01, 0.9, 1:
        assert as_set(pairs(bits, tanimoto=threshold)) == pairs_in(similar_bits(bits, threshold))


@pytest.mark.parametrize("threshold", [0.3, 0.9, 0.99999])
@pytest.mark.parametrize(("width", "mean"), [(1, 0), (3, 0), (49, 0), (49, 30), (301, 0.5)])
def test_vectors_just_above_and_below_the_threshold(kernel, threshold, width, mean):
    rng = np.random.default_rng(width)
    first, aside = embeddings(rng, 190, width) + mean / width**0.5, embeddings(rng, 190, width)
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    aside -= first * (aside * first).sum(axis=1, keepdims=True)
    aside /= np.maximum(np.linalg.norm(aside, axis=1, keepdims=True), 1e-9)
    turned = [first * cos + aside * (1 - cos**2) ** 0.5 for cos in (threshold + 1e-11, threshold - 1e-11)]
    rows = rng.permutation(np.vstack([first, *turned])) * 10.0 ** rng.integers(-140, 140, (570, 1))
    assert as_set(pairs(rows, cosine=threshold)) == pairs_in(cosines(rows) >= threshold)


@pytest.mark.parametrize(
    ("dtype", "scale"),
    [("i1", 2000), ("u1", 2000), ("f2", 1), ("f2", 1e-5), ("f2", 2e4), ("f4", 1e-40), ("f4", 1e38)],
)
def test_narrow_types_at_their_ends(kernel, dtype, scale):
    rows = embeddings(np.random.default_rng(0), 555, 139) * scale
    if dtype[0] != "f":
        rows = rows.clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
    rows = rows.astype(dtype)
    matrix = cosines(rows)
    threshold = np.sort(matrix[np.triu_indices(len(rows), 1)])[-500]  # the cosine of a pair
    assert as_set(pairs(rows, cosine=threshold)) == pairs_in(matrix >= threshold - 1e-13)


def test_a_zero_vector_is_refused():
    with pytest.raises(ValueError, match="vector is zero"):
        pairs(np.eye(50, 49), cosine=0.5)


@pytest.mark.parametrize("unit", [2.0**-480, 1, 2.0**400])
def test_points_at_the_distance_with_far_outliers(kernel, unit):
    rng = np.random.default_rng(1)
    steps = np.rint(embeddings(rng, 600, 20) * 12) + 2.0**40
    steps[300:] = steps[:300] + rng.permuted(np.tile(np.r_[3, 4, np.zeros(18)], (300, 1)), axis=1)
    steps[::50] += 2.0**50 * rng.integers(-1, 2, (1, 20))
    squares = np.array([((steps - row) ** 2).sum(axis=1) for row in steps])
    assert as_set(pairs(steps * unit, distance=5 * unit)) == pairs_in(squares < 25)
    assert as_set(pairs(steps * unit, distance=np.nextafter(5, 6) * unit)) == pairs_in(squares <= 25)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("width", [14, 60, 600, 2100])
def test_every_sketcher_keeps_the_margin_of_a_conflict_in_sixteen_bits(dtype, width):
    rng = np.random.default_rng(width)
    points = (rng.normal(size=(80, 6)) @ rng.normal(size=(6, width)) / width**0.5).astype(dtype)
    points[:8] *= 1000
    steps = (
        points - points[rng.permutation(80)] + 1e-3
    )  # within the leading components, where no slack is left
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    for radius in 0.01, 1, 100:
        others = (points + steps * radius * rng.choice([0, 1, 1], (80, 1))).astype(dtype)
        reach = np.linalg.norm(others.astype(float) - points, axis=1).max()
        for choice in sketch._choices(sketch.Sketcher(points[9], reach, width), points):
            both = [choice.fitted(points[8:]).sketches(some) for some in (points, others)]
            assert max(some[:, :-2].max() for some in both) <= 127
            margins = (both[0][:, :-2].astype(int) * both[1][:, :-2]).sum(axis=1) // choice.divisor
            margins += sum(some.view(np.uint16)[:, -1].astype(int) for some in both)
            assert (margins % 2**16 < 2**15).all()


def rows_and_conflicts(name, count):
    rng = np.random.default_rng(2)
    if name == "tanimoto":
        return (bits := molecules(rng, count)), 0.5, similar_bits(bits, 0.5)
    return (rows := embeddings(rng, count)), 0.85, cosines(rows) >= 0.85


@pytest.mark.parametrize("name", ["tanimoto", "cosine"])
def test_groups_times_and_obstacles_beside_the_rows(kernel, name):
    rows, threshold, near = rows_and_conflicts(name, 1400)
    by, times = np.arange(1400) // 600, 2**60 + np.arange(1400) * 1000
    meets = near & (by == by[:, None]) & (abs(times - times[:, None]) < 300_000)
    assert as_set(pairs(rows, by=by, times=times, within=300_000, **{name: threshold})) == pairs_in(meets)
    kept = thin(rows[:1300], by=by[:1300], avoid=rows[1300:], keep="first", **{name: threshold})
    wanted = ~near[:1300, 1300:].any(axis=1)
    for i in range(1300):
        wanted[i] &= not (wanted[:i] & near[i, :i] & (by[:i] == by[i])).any()
    assert (kept == wanted).all()


@pytest.mark.parametrize("name", ["tanimoto", "cosine"])
def test_single_queries_after_most_rows_have_come_and_gone(kernel, name):
    rows, threshold, near = rows_and_conflicts(name, 1500)
    kept = SpacedMIS(keep="first", **{name: threshold})
    for start in range(0, 1400, 200):
        kept.add(range(start, start + 200), rows[start : start + 200])
        kept.remove(range(start, start + 150))
    members = sorted(kept)
    for i in range(1400, 1500):
        twin = kept.query(rows[i : i + 1])[0][0]
        assert near[i, members].any() == (twin is not None)
    kept.verify()


def test_an_asker_with_more_conflicts_than_a_block_lists():
    bits = np.ones((1100, 64), bool)
    assert len(pairs(bits, tanimoto=0.9)) == 1100 * 1099 // 2


@pytest.mark.parametrize("name", ["tanimoto", "cosine"])
def test_the_result_depends_on_no_core_kernel_or_sketch(name, monkeypatch):
    rows, threshold, _ = rows_and_conflicts(name, 1200)
    monkeypatch.setattr(exact, "_PAIRS_FOR_A_THREAD", 1)
    monkeypatch.setattr(exact, "_MOST_LISTED", 20)
    results = set()
    for cores, least_to_choose in (1, 100), (2, 10**9), (5, 100):
        monkeypatch.setattr(exact, "cores", lambda cores=cores: cores)
        monkeypatch.setattr(sketch, "_LEAST_TO_CHOOSE", least_to_choose)
        _scans.use_vector_kernels(cores != 2)
        results.add(thin(rows, seconds=0, **{name: threshold * 0.6}).tobytes())
    assert len(results) == 1


def test_the_kernels_rule_out_nearly_all_pairs(joins):
    rng = np.random.default_rng(3)
    for found in pairs(molecules(rng, 5000), tanimoto=0.6), pairs(embeddings(rng, 5000, 128), cosine=0.9):
        assert 1000 < len(found) <= joins.pop(0).measured < 5000**2 / 2 / 100


@pytest.mark.parametrize("count", [250, 400])
def test_wide_vectors_at_a_threshold_just_above_their_noise(kernel, joins, count):
    rng = np.random.default_rng(7)
    rows = rng.normal(size=(count, 1535))
    rows[100:200] += 0.15 * rows[:100]
    matrix = cosines(rows)
    threshold = np.sort(matrix[np.triu_indices(count, 1)])[-50]  # the cosine of a pair
    assert as_set(pairs(rows, cosine=threshold)) == pairs_in(matrix >= threshold - 1e-13)
    assert joins[0].measured < count**2 / 2 / 50


def test_a_crowd_is_not_measured_pair_by_pair(joins):
    rows = 1 + np.random.default_rng(4).normal(size=(5000, 32)) / 100
    assert thin(rows, cosine=0.9, keep="first").sum() == 1
    assert sum(join.measured for join in joins) < 30 * 5000


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="it needs POSIX signals")
@pytest.mark.parametrize("cores", [1, 2])
def test_ctrl_c_ends_a_join_within_its_block(cores, monkeypatch):
    """Without sketches, the first block would measure four million pairs."""
    scans, main = [], threading.main_thread().ident

    def interrupting(*arguments):
        scans.append(scan := _scans.Scan(*arguments))
        if scan is scans[0]:
            scan.advance()
            signal.pthread_kill(main, signal.SIGINT)
        return scan

    for module in exact, threads:
        monkeypatch.setattr(module, "cores", lambda: cores)
    monkeypatch.setattr(exact, "_LEAST_TO_LEARN", 10**9)
    monkeypatch.setattr(exact, "Scan", interrupting)
    rows = np.random.default_rng(5).normal(size=(4000, 800)).astype(np.float32)
    with pytest.raises(KeyboardInterrupt):
        pairs(rows[:2000], rows[2000:], cosine=0.9)
    assert 0 < max(scan.measured for scan in scans) < 900_000


def test_progress_is_reported_through_the_join():
    heard = []
    pairs(molecules(np.random.default_rng(6), 3000), tanimoto=0.5, progress=lambda *news: heard.append(news))
    done = [count for _, count, _ in heard]
    assert len(done) > 10 and done == sorted(done) and heard[-1][2] == 3000
