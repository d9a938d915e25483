"""A reviewer reads the numbers out of the PDF, and works each result out again."""

import csv
import hashlib
import math
import re
from itertools import pairwise

import numpy as np
import pytest
from pypdf import PdfReader

from nsmeas.sessions import open_run
from support import lab, recomputing

N = r"(−?[\d.]+(?:e[-+]\d+)?)"
UNIT = "[AV]/m"
FREQUENCY = r"([\d.]+) ([kM])Hz"
LIMITS = {
    "SAR-based": lambda field, mhz: ({"A": 0.73 / mhz, "V": 87 / mhz**0.5}[field], 2),
    "FCC": lambda field, mhz: (
        ({"A": min(1.63, 2.19 / mhz), "V": min(614, 824 / mhz)}[field], 2)
        if mhz >= 0.1
        else ({"A": 90, "V": 83}[field], 1)
    ),
    "ICNIRP": lambda field, mhz: ({"A": 21, "V": 83}[field], 1),
}


def near(value, step=0.0):
    """Within 0.5 %, or half of the last printed digit."""
    return pytest.approx(value, rel=5e-3, abs=step / 2)


def numbers(*texts):
    return [float(text.replace("−", "-")) for text in texts]


def text_of(brief):
    """Without the pages' headers and footers."""
    return " ".join(" ".join(line for page in brief.pages for line in page.splitlines()[1:-1]).split())


def tables(text, caption):
    return [table for table in re.split(r"Table \d+\. ", text) if re.match(caption, table)]


def summed_spectra(text):
    """Each point's printed sum, after checking it from the analyser's readings."""
    row = rf"{FREQUENCY} [\d.]+ k?Hz {N} {N} {N} {N} {N} {N} {N} {N} (yes|no)"
    for table in tables(text, r"The [EH]-field, by equations \d and \d\."):
        for rows, printed in re.findall(rf"(.*?)Sum (?:÷ limit:|at [\d.]+ mm =) ([\d.]+) {UNIT}", table):
            total = 0.0
            for _, _, *figures, counted in re.findall(row, rows):
                *dbm, factor, x, y, z, magnitude = numbers(*figures)
                axes = [math.sqrt(0.05 * 10 ** (level / 10)) * 10 ** (factor / 20) for level in dbm]
                assert [x, y, z, magnitude] == near([*axes, math.hypot(*axes)], 1e-4)
                assert (counted == "yes") == (math.hypot(*axes) > 1)
                total += math.hypot(*axes) * (counted == "yes")
            assert float(printed) == near(total)
            yield total


@pytest.mark.parametrize("kind", ["complete", "both_domains", "exceeding"])
def test_every_ratio_and_total(kind, request):
    run, brief = request.getfixturevalue(kind)
    text = text_of(brief)
    sums = list(summed_spectra(text))
    assert len(sums) == sum(result.domain == "frequency" for result in run.results)
    divisions = re.findall(rf"{N} {UNIT} ÷ {N} {UNIT} = {N}", text)
    assert len(divisions) == len(run.results) * (kind != "exceeding")
    for level, limit, ratio in (numbers(*division) for division in divisions):
        assert ratio == near(level / limit)

    worked = [*sums, *numbers(*re.findall(r"(?:max ÷ limit:|The estimate at 0 mm is) ([\d.]+)", text))]
    highest = {"E": 0.0, "H": 0.0}
    rows = re.findall(rf"top ([EH]) {N} {UNIT} {N} {UNIT} {N} ", tables(text, "Exposure ratios")[0])
    assert len(rows) == len(run.results)
    for field, *figures in rows:
        level, limit, ratio = numbers(*figures)
        assert any(level == near(each) for each in worked)
        assert (limit, ratio) == ({"E": 83, "H": 90}[field], near(level / limit, 1e-3))
        highest[field] = max(highest[field], level / limit)
    e, h, total = re.search(rf"EUT – (not measured|[\d.]+) {N} {N}", tables(text, "TER = ")[0]).groups()
    expected = [highest["E"], highest["H"], max(highest.values())]
    assert numbers(e.replace("not measured", "0"), h, total) == near(expected, 1e-3)
    assert numbers(re.search(rf"(?:Worst TER|TER so far) {N}", text)[1]) == near(expected[2:])


@pytest.mark.parametrize(("kind", "name"), [("complete", "SAR-based"), ("complete", "FCC"), ("exceeding", "ICNIRP")])
def test_every_ratio_against_other_limits(kind, name, request):
    text = text_of(request.getfixturevalue(kind)[1])
    [working], sums = tables(text, f"Working for the {name}"), []
    for rows, printed in re.findall(rf"(.*?)Sum of shares = {N}", working):
        shares = []
        for frequency, prefix, level, unit, threshold in re.findall(rf"{FREQUENCY} {N} ([AV])/m {N} ", rows):
            limit, power = LIMITS[name](unit, float(frequency) / {"k": 1e3, "M": 1}[prefix])
            shares.append((float(level) / limit) ** power * (float(level) > float(threshold)))
        sums.append(sum(shares))
        assert float(printed) == near(sums[-1])
    unseen = re.findall(rf"adds {N} for what could go unseen: {N} ([AV])/m at {FREQUENCY}", working)
    assert unseen or name != "SAR-based"
    for share, level, unit, frequency, prefix in unseen:
        limit, power = LIMITS[name](unit, float(frequency) / {"k": 1e3, "M": 1}[prefix])
        assert float(share) == near((float(level) / limit) ** power)
    [results] = tables(text, f"Ratios against the {name}")
    ratios = [ratio for ratio in numbers(*re.findall(rf"top [EH] \d+ mm {N} ", results)) if ratio]
    assert ratios == near([each for each in sums if each > 5e-4], 1e-3)
    assert numbers(re.search(rf"Total {N}", results)[1]) == near([max(sums)])


def test_every_curve(exceeding):
    text = text_of(exceeding[1])
    forms = {
        name: (form, np.reshape(numbers(*re.findall(r"\d[\d.]*", ranges)), (-1, 2)))
        for name, form, ranges in re.findall(r"([A-Z][a-z ]+): (a[·/].*?), with (b from .*?\d)\. ", text)
    }
    [table] = tables(text, "Curves along the normal")
    d, levels = np.array(re.findall(rf"{N}: {N}(?:;|\. )", table), float).T
    name = rf"(Polynomial of order \d+|{'|'.join(forms)})"
    rows = re.findall(rf"{name} {N} {N} {N} {N} (\d+) {N} ±{N} (\d+) .*?H\(d\) = (.*?)(?= [A-Z])", table)
    assert len(d) == 14 and len(forms) == 4 and len(rows) == table.count("H(d) =") >= 8
    adjusted, holding = {}, {}
    for name, *figures, function in rows:
        r, r_squared, adjusted[name], error, count, estimate, interval, _ = numbers(*figures)
        if name in forms:
            curve, parameters = recomputing.decay(d, levels, *forms[name])
        else:
            curve, parameters = recomputing.polynomial(d, levels, int(name.split()[-1]))
        squares = np.sum((curve(d) - levels) ** 2)
        own = 1 - squares / np.sum((levels - levels.mean()) ** 2)
        assert (count, estimate, error) == (14, near(curve(0.0)), near((squares / (14 - parameters)) ** 0.5)), name
        assert [r, r_squared, adjusted[name]] == pytest.approx([own**0.5, own, 1 - (1 - own) * 13 / (14 - parameters)])
        everywhere = np.append(d, 0.0)
        assert recomputing.evaluated("".join(function.split()), everywhere) == near(curve(everywhere)), name
        holding |= {name: (adjusted[name], estimate)} if interval <= 0.1 * estimate else {}
    *rising, last = (value for name, value in adjusted.items() if name not in forms)
    assert all(after > before for before, after in pairwise(rising)) and last < rising[-1]
    assert [int(row[-2]) for row in sorted(rows, key=lambda row: -adjusted[row[0]])] == [*range(1, len(rows) + 1)]
    chosen, estimate = re.search(rf"Chosen: (.*?), {N} A/m", table).groups()
    assert (chosen, float(estimate)) == (best := max(holding, key=holding.get), holding[best][1])


def test_the_attached_readings_give_the_estimate_again(exceeding, tmp_path):
    run, brief = exceeding
    [data] = PdfReader(run.folder / "brief.pdf").attachments["brief-readings.csv"]
    assert brief.says(hashlib.sha256(data).hexdigest())
    assert len(list(csv.DictReader(data.decode("utf-8-sig").splitlines()))) > 100
    (tmp_path / "readings.csv").write_bytes(data)
    lab.nsmeas_here(
        "import", run.folder.with_name("session.yaml"), tmp_path / "readings.csv", "--out", tmp_path / "run"
    )
    assert lab.decibels(open_run(tmp_path / "run").total_exposure_ratio, run.total_exposure_ratio) < 0.3
