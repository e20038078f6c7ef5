"""What the report and its figures say, and that they can be read."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from test_view_support import browser as browser
from test_view_support import called

from pisa_assessment.design_report import write_design_report
from pisa_assessment.plots.design import place_figure, response_figure
from pisa_emo import Binary, Optimiser, Problem, Real, Vector, run
from pisa_emo.cli import checking
from pisa_models.history.folder import open_history
from pisa_models.surrogate.explanation import Response
from pisa_models.surrogate.prediction import Prediction
from pisa_support.errors import InputError

LONG = [f"peak_von_mises_stress_in_the_bracket_at_load_step_{k}" for k in range(4)]


def told(problem, model, designs):
    optimiser = Optimiser(problem, evaluations=500, out="plate")
    for design in designs:
        optimiser.tell(design, model(**design))
    return optimiser.result().evaluation_history


def report_of(history, number=None, baseline=None):
    return write_design_report(history, number, baseline, None).read_text("utf-8")


def check_labels(figure, labels):
    """All lie within the figure, and none on another."""
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in labels if label.get_text()]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_long_objectives_are_whole_and_ticks_are_the_values_themselves():
    values = np.linspace([0, 1000, 0, 0], [1, 1000.001, 4e7, 1], 9)
    figure = place_figure(
        values, np.ones(9, bool), {"design 1": values[0]}, dict.fromkeys(LONG, False)
    )
    labels = [axes.yaxis.label for axes in figure.axes]
    check_labels(figure, [*labels, *figure.texts])
    for name, label in zip(LONG[1:], labels, strict=True):
        assert label.get_text().replace("\n", "").startswith(name)
    for axes in figure.axes:
        ticks = [float(label.get_text()) for label in axes.get_yticklabels()]
        assert ticks == pytest.approx(axes.get_yticks(), rel=1e-12)


def test_options_that_begin_and_end_alike_stay_apart_and_a_curve_runs_one_way():
    def response(variable, values):
        mean = np.arange(float(len(values)))
        outputs = dict.fromkeys(LONG, Prediction(mean, mean - 1, mean + 1))
        return Response(variable, values, values[1], outputs)

    alloys = [f"aluminium {series} temper T6" for series in (2024, 6061, 7075)]
    teeth = [9, 1, 5, 3, 7, 2, 8, 4]
    figure = response_figure([response("alloy", alloys), response("teeth", teeth)], LONG, {})
    ticks = figure.axes[-2].get_xticklabels()
    check_labels(figure, [*ticks, *(axes.yaxis.label for axes in figure.axes)])
    assert [tick.get_text().replace("\n", " ") for tick in ticks] == alloys
    assert figure.axes[-2].lines[0].get_xdata().tolist() == [0, 1, 2]
    x, y = figure.axes[-1].lines[0].get_data()
    assert x.tolist() == sorted(teeth) and y.tolist() == [teeth.index(n) for n in x]


def test_a_narrow_output_keeps_the_digits_that_differ_and_a_switch_has_no_percentage():
    problem = Problem(variables={"x": (0, 1), "ribbed": Binary()}, objectives=["pitch"])
    designs = [{"x": k / 8, "ribbed": bool(k % 2)} for k in range(9)]
    history = told(problem, lambda x, ribbed: {"pitch": 1000 + x / 1000}, designs)
    page = report_of(history, 3, 2)
    assert "<td>1000.00025</td>" in page and "-100%" not in page
    assert "<h1>Design 3 of plate</h1>" in page
    line = re.search(r"pitch +\S+ +(\S+) to (\S+) +(\S+)", called(checking.predict, "plate", 3))
    assert float(line[1]) < float(line[2]) and line[3] == "1000.00025"


def test_it_says_why_better_designs_were_passed_over():
    problem = Problem(
        variables={"t": Real(1, 5, tolerance=0.2)},
        objectives=["mass"],
        constraints={"load": ">= 3"},
    )
    designs = [{"t": t} for t in (3.5, 3.05, 4, 1, 1.5, 2, 2.5, 4.5, 5)]
    history = told(problem, lambda t: {"mass": 2 * t, "load": t}, designs)
    page = report_of(history)
    assert "1 of 5 feasible designs is better, but with a predicted yield under 95%." in page
    assert "2 of 5 feasible designs are better." in report_of(history, 3)


def test_the_results_hold_short_vectors_and_no_curves():
    problem = Problem(variables={"x": (0, 1)}, objectives=["f"])
    outputs = {"f": 1, "modes": [4.5, 6.5], "trace": list(range(50))}
    page = report_of(told(problem, lambda x: outputs, [{"x": 0.5}]))
    assert "<td>4.5 6.5</td>" in page and "trace" not in page


def test_a_baseline_without_an_objective_is_not_in_the_figures_legend():
    problem = Problem(
        variables={"x": (0, 1)},
        cases={"calm": {"load": 1}, "gust": {"load": 2}},
        derived={"worst": "max(sag)"},
        objectives=["worst"],
    )
    calls = [{"x": 0.1, "load": 1}, {"x": 0.5, "load": 1}, {"x": 0.5, "load": 2}]
    page = report_of(told(problem, lambda x, load: {"sag": x * load}, calls), 2, 1)
    figure = re.search(r"(?s)<svg.*?</svg>", page)[0]
    assert "design 2" in figure and "baseline" not in figure and "baseline 1" in page


def test_a_figures_labels_are_text_in_any_script():
    name = "質量 <b>$a$ -->"
    problem = Problem(variables={"x": (0, 1)}, objectives=[name])
    page = report_of(told(problem, lambda x: {name: x}, [{"x": 0.5}]))
    assert ">質量 &lt;b&gt;$a$ --&gt; (min)</text>" in page


def test_a_sample_names_its_design_and_says_if_it_is_infeasible():
    Path("model.py").write_text("def model(design):\n    return {'load': design['t']}\n")
    Path("p.toml").write_text(
        '[variables]\nt = { low = 1, high = 2, tolerance = 0.1 }\n[objectives]\nload = "max"\n'
        '[constraints]\nload = ">= 3"\n[evaluator]\npython = "model.py:model"\n'
    )
    run("auto", "p.toml", evaluations=3, out="o")
    checking.try_stored(Path("o"), ("2",), 1, 1, None)
    page = report_of(open_history(Path("o")), 4)
    assert "It is only a check of design 2. It is INFEASIBLE" in page


def test_a_page_is_not_written_under_the_name_of_a_pdf():
    history = told(Problem(variables={"x": (0, 1)}, objectives=["f"]), lambda x: x, [{"x": 0.5}])
    with pytest.raises(InputError, match=r"name it signed\.html, and print it"):
        write_design_report(history, None, None, Path("signed.pdf"))
    assert not Path("signed.pdf").exists()


@pytest.mark.slow
def test_a_full_report_prints_on_one_sheet_with_legible_figures(browser):
    def model(a, b, c, h):
        more = {f"other{k}": a + k for k in range(5)}
        return {"f": a + sum(h), "g": b - a, "u": a * c, "v": b + c} | more

    problem = Problem(
        variables={"a": (0, 1), "b": (0, 1), "c": (0, 1), "h": Vector((0, 1), 3)},
        objectives=["f", "g"],
        constraints={"u": "<= 2", "v": "<= 3"},
    )
    points = np.random.default_rng(0).random((14, 6)).tolist()
    history = told(problem, model, [{"a": a, "b": b, "c": c, "h": h} for a, b, c, *h in points])
    page = browser.new_page(viewport={"width": 688, "height": 1000})  # A4 within its margins.
    page.goto(write_design_report(history, 2, 1, None).absolute().as_uri())
    page.emulate_media(media="print")
    scales = page.evaluate("[...document.querySelectorAll('svg')].map(e => e.getScreenCTM().a)")
    # In pixels to a point, of which the smallest letters have seven.
    assert len(scales) == 2 and min(scales) * 7 > 5.5
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1
    page.close()
