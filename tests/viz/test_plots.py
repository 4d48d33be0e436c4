import matplotlib.pyplot as plt
import numpy as np
import pytest

import meshrange as mr
from meshrange import viz


def band_at(ax, x):
    corners = ax.collections[0].get_paths()[0].vertices
    return np.unique(corners[corners[:, 0] == x, 1])


def test_diversity_is_the_mean_in_a_band_of_two_standard_errors(ax, data):
    assert viz.plot_diversity(data, ax, label="hill") is ax
    np.testing.assert_allclose(ax.lines[0].get_ydata(), data.genotypes.mean("replicate")[1:])
    last = data.isel(distance=-1)
    np.testing.assert_allclose(
        band_at(ax, 60), float(last.genotypes_mean) + np.array([-2, 2]) * float(last.genotypes_se)
    )
    assert (ax.get_xscale(), ax.lines[0].get_label()) == ("log", "hill")


def test_each_plot_draws_its_own_numbers(ax, hill, data, control):
    wave = mr.wavefront(hill)
    for plot, arguments, expected in [
        (viz.plot_statistic, (data, "roughness"), data.roughness.mean("replicate")),
        (viz.plot_diversity, (control,), control.plane[1:]),
        (viz.plot_relative_diversity, (control,), control.ratio),
        (viz.plot_survival, (data,), data.survival),
        (viz.plot_surviving_fraction, (wave, 60), wave.surviving_fraction(np.linspace(0, 60, 400))),
    ]:
        ax.clear()
        np.testing.assert_allclose(plot(*arguments, ax).lines[0].get_ydata(), expected)


def test_without_axes_a_plot_makes_a_figure_that_saves(data, tmp_path):
    figure = viz.plot_diversity(data).figure
    figure.savefig(tmp_path / "diversity.svg")
    plt.close(figure)
    assert "surviving genotypes" in (tmp_path / "diversity.svg").read_text()


def test_the_wrong_data_is_refused(ax, data, control):
    with pytest.raises(mr.MeshrangeError, match="flat control"):
        viz.plot_relative_diversity(data, ax)
    with pytest.raises(mr.MeshrangeError, match="no meshrange result"):
        viz.plot_survival(control, ax)
    with pytest.raises(mr.MeshrangeError, match="Did you mean 'roughness'"):
        viz.plot_statistic(data, "rough", ax)
