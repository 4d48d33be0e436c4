"""A study's folder resumes, and loses nothing."""

import pytest
import xarray as xr

import meshrange as mr
from meshrange.studies.folder import open_study


def test_a_table_is_computed_once(tmp_path):
    for offered in (1, 2):
        with open_study(tmp_path, {"size": 1}) as study:
            assert study.table("t", lambda value=offered: xr.Dataset({"x": value})).x == 1


def test_other_settings_and_other_peoples_folders_are_refused(tmp_path):
    with open_study(tmp_path / "study", {"size": 1}):
        pass
    (tmp_path / "notes").write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    for place, message in [("study", "another size"), (".", "something else"), ("notes", "something else")]:
        with pytest.raises(mr.MeshrangeError, match=message), open_study(tmp_path / place, {"size": 2}):
            pass
    with pytest.raises(mr.MeshrangeError, match="Cannot write"), open_study(tmp_path / "notes" / "below", {}):
        pass
    assert sorted(tmp_path.rglob("*")) == before


def test_there_is_one_writer(tmp_path):
    with open_study(tmp_path, {}), pytest.raises(mr.MeshrangeError, match="Another process"), open_study(tmp_path, {}):
        pass


def test_a_damaged_table_is_named(tmp_path):
    with open_study(tmp_path, {}) as study:
        study.write("data/t.nc", "junk")
        with pytest.raises(mr.MeshrangeError, match=r"t\.nc is damaged"):
            study.table("t", xr.Dataset)
