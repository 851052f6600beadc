import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from bmatch import InputError
from bmatch.replay import floors
from bmatch.replay.floors import read_map
from bmatch.replay.run import POLICIES, Log, Settings, replay

HAIRPIN = "type octile\nheight 3\nwidth 6\nmap\nS...@.\n@@T.@.\nE...@.\n"


@pytest.fixture
def hairpin(tmp_path):
    path = tmp_path / "hairpin.map"
    path.write_bytes(HAIRPIN.replace("\n", "\r\n").encode())
    return read_map(path)


@pytest.mark.parametrize("policy", POLICIES)
def test_robots_drive_around_walls(hairpin, policy):
    run = replay(Log([(0, 0, 2, 1, 0)], hairpin), [(0, 0)], policy)
    assert (run.empty_distance, run.picked_at[0], run.done_at[0]) == (8, 8, 8 + 10 + 7)


def test_a_robot_between_cells_reaches_the_next_before_it_turns(hairpin):
    run = replay(Log([(0, 0, 2, 0, 2), (1.5, 0, 0, 0, 0)], hairpin), [(0, 0)], "lookahead", Settings(handling=0))
    assert (run.picked_at.tolist(), run.empty_distance) == ([12, 4], 12)


def test_distances_are_shortest_paths(monkeypatch):
    monkeypatch.setattr(floors, "_CELLS_AT_ONCE", 1000)
    grid = np.random.default_rng(0).random((9, 14)) > 0.25
    cells = np.argwhere(grid)[:, ::-1]
    paths = shortest_path(np.abs(cells[:, None] - cells).sum(axis=2) == 1)
    joined = np.isfinite(paths[np.isfinite(paths).sum(axis=1).argmax()])
    floor = Log(np.column_stack([np.arange(joined.sum()), cells[joined], cells[joined]]), grid).floor
    assert joined.sum() > 60
    assert (floor.distances(floor.drops[:, None], np.arange(joined.sum())) == paths[joined][:, joined]).all()


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ((1, 2, 1, 0, 0), r"order 1: the pickup \(2, 1\) is blocked"),
        ((1, 0, 0, 6, 0), r"order 1: the drop \(6, 0\) is off the map, where x is 0 to 5 and y is 0 to 2"),
        ((1, 0, -1, 0, 0), r"order 1: the pickup \(0, -1\) is off the map"),
        ((1, 0.5, 0, 0, 0), r"order 1: the pickup \(0.5, 0\) is no cell"),
        ((1, 0, 0, 5, 1), r"order 1: the drop \(5, 1\) cannot be reached from the pickup at \(3, 0\)"),
    ],
)
def test_a_bad_place_is_named_by_its_row_in_the_log(hairpin, order, message):
    with pytest.raises(InputError, match=message):
        Log([order, (0, 3, 0, 3, 2)], hairpin)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("map\n", "", "a map begins with"),
        ("height 3", "height 4", "given as 4, but it has 3 rows"),
        ("@@T.@.", "@@T.@", "line 6: the width is given as 6, but this row has 5"),
        ("T", "?", "line 6: '.' is neither open"),
    ],
)
def test_a_damaged_map_is_refused(tmp_path, old, new, message):
    (tmp_path / "bad.map").write_text(HAIRPIN.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_map(tmp_path / "bad.map")
