"""The page is complete for every analysis, keeps a user's text as text, and needs no network."""

import base64
import hashlib
import html
import json
import os
import re
import shutil
import subprocess
import sys

import matplotlib as mpl
import pytest

import intmargin as im
from intmargin import plots
from intmargin.report import page
from intmargin.report.summary import summarise
from tests.support import example, polynomial

TITLE = "<b>x</b> costs $1 & $2 </title><img src=missing.png>"
UNIT = ("-1", "0", "1")


def titled():
    return im.Problem(example("unstable_island")._model.document.data | {"title": TITLE})


def written(result, folder, certificate=None):
    plots.save_report(result, folder / "report.html", certificate)
    return (folder / "report.html").read_text(encoding="utf-8")


def words(markup):
    return html.unescape(re.sub("<[^>]*>", "", markup))


def pictures(markup):
    return re.findall('<img alt="([^"]*)"', markup)


def download(markup, folder):
    name, data = re.search('<a download="([^"]*)" href="[^,]*,([^"]*)"', markup).groups()
    (folder / name).write_bytes(base64.b64decode(data))
    return folder / name


@pytest.fixture
def result():
    return im.margin(example("time_constant"))


@pytest.fixture
def no_matplotlib(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("matplotlib.")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "matplotlib", None)


@pytest.mark.parametrize(
    ("analysis", "name", "options", "tone", "expected"),
    [
        ("margin", "pid_mixed", {"tol": 0.01}, "good", "Ranges,Poles,Exclusion tree"),
        ("mu", "sampled_gain", {}, "good", "Ranges,Bounds on mu,Poles,Exclusion tree"),
        ("box", "time_constant", {}, "plain", "Ranges,Poles,Exclusion tree"),
        ("radius", "time_constant", {}, "plain", "Poles,Exclusion tree"),
        ("margin", "unstable_island", {}, "bad", "Ranges,Stability map,Poles,Exclusion tree"),
        ("intervals", "unstable_nominal", {}, "plain", "Stable intervals"),
        ("mu", "unstable_nominal", {}, "bad", "Poles"),
        ("margin", "time_constant", {"time_limit": 0}, "open", "Poles"),
        (
            "check",
            "kawabata_090",
            {"method": "directional"},
            "good",
            "Ranges,Stability map,Poles,Tree of vertices",
        ),
    ],
)
def test_a_page_has_its_verdict_its_plots_and_a_certificate_that_holds(
    tmp_path, analysis, name, options, tone, expected
):
    result = getattr(im, analysis)(example(name), **options)
    markup = written(result, tmp_path)
    assert summarise(result).verdict in words(markup)
    assert f'class="verdict {tone}"' in markup
    assert pictures(markup) == expected.split(",")
    certificate = download(markup, tmp_path)
    assert hashlib.sha256(certificate.read_bytes()).hexdigest() in markup
    assert f"intmargin verify {certificate.name}" in markup
    assert im.verify(certificate, example(name)).valid


def test_a_large_model_is_folded_and_its_plots_keep_to_a_few_rows(tmp_path):
    names = [f"k{i}" for i in range(200)]
    problem = polynomial(f"s + 400 + {' + '.join(names)}", **dict.fromkeys(names, UNIT))
    markup = written(im.margin(problem), tmp_path)
    assert "<details><summary><b>parameters</b>" in markup
    ranges = base64.b64decode(re.search('alt="Ranges" src="[^,]*,([^"]*)"', markup)[1]).decode()
    assert "16 of 200 parameters" in ranges


def test_a_plot_that_cannot_be_drawn_is_named_and_the_page_is_kept(tmp_path):
    markup = written(im.margin(polynomial("a*s + 1", a=UNIT)), tmp_path)
    assert "Poles: left out, since the nominal system is ill-posed" in markup


def test_the_style_of_the_user_neither_changes_the_page_nor_is_changed(tmp_path):
    result = im.intervals(example("sampled_gain"))
    plain = written(result, tmp_path)
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert written(result, tmp_path) == plain
        assert mpl.rcParams["axes.facecolor"] == "black"


@pytest.mark.usefixtures("no_matplotlib")
class TestWithoutMatplotlib:
    def test_the_page_and_stderr_give_the_install_command(self, tmp_path, result, capsys):
        markup, printed = written(result, tmp_path), capsys.readouterr()
        assert not pictures(markup)
        assert not printed.out
        for text in (words(markup), printed.err):
            assert re.search(r"python -m pip install .*(matplotlib|\[plot\])", text)

    def test_a_plot_gives_the_install_command(self, result):
        with pytest.raises(ImportError, match="python -m pip install"):
            plots.ranges(result)

    def test_a_notebook_gets_tables_with_the_title_as_text(self):
        markup = im.check(titled())._repr_html_()
        assert TITLE in words(markup)
        assert "<b>" not in markup
        assert "<th>worst case</th>" in markup
        assert markup.startswith('<div class="tex2jax_ignore mathjax_ignore">')

    def test_the_model_is_shown_as_typed(self, tmp_path):
        problem = {
            "dt": "0.1",
            "parameters": {"k": {"nominal": "0.5", "percent": 20}},
            "definitions": {"c": "k/2"},
            "system": {"plant": {"A": "[0 1; -c 0]", "B": [[0], [1]], "C": ["0.1", 0]}},
        }
        markup = written(im.check(problem), tmp_path)
        assert "<tr><td>-c</td><td>0</td></tr>" in markup
        for text in ("Sample time: 0.1 s", "nominal = 0.5, percent = 20", "k/2", "plant.B 2 × 1"):
            assert text in words(markup)

    @pytest.mark.parametrize("name", ["my proof.json", "my proof.json.gz"])
    @pytest.mark.parametrize("saved", [True, False])
    def test_a_named_certificate_is_hashed_as_its_file(self, tmp_path, result, name, saved):
        if saved:
            result.save_certificate(tmp_path / name)
        markup = written(result, tmp_path, tmp_path / name)
        assert hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() in markup
        assert f"intmargin verify '{name}'" in words(markup)
        assert str(tmp_path) not in markup

    def test_another_certificate_is_refused_and_the_old_page_is_kept(self, tmp_path, result):
        old = written(result, tmp_path)
        im.check(example("time_constant")).save_certificate(tmp_path / "other.json")
        with pytest.raises(im.InputError, match="not this result's certificate"):
            written(result, tmp_path, tmp_path / "other.json")
        with pytest.raises(im.InputError, match="overwrite the certificate"):
            written(result, tmp_path, tmp_path / "report.html")
        assert (tmp_path / "report.html").read_text(encoding="utf-8") == old

    def test_a_huge_certificate_is_not_embedded(self, tmp_path, result, monkeypatch):
        monkeypatch.setattr(page, "_MOST_EMBEDDED", 10)
        assert "run again with --certificate" in written(result, tmp_path)
        markup = written(result, tmp_path, tmp_path / "proof.json")
        assert "intmargin verify proof.json" in markup
        assert "download=" not in markup


# The frame lets a script read the page, which itself allows no scripts.
PROBE = """<iframe src="report.html" onload="
  const page = this.contentDocument;
  const addresses = [...page.querySelectorAll('[src], [href]')].map(e => e.src || e.href);
  document.body.textContent = JSON.stringify({
    title: page.title,
    heading: page.querySelector('h1').innerText,
    markup: page.querySelectorAll('h1 b, h1 img, script, link, iframe, object').length,
    shown: [...page.images].map(image => image.naturalWidth > 0),
    schemes: [...new Set(addresses.map(address => address.split(':')[0]))],
    fetched: this.contentWindow.performance.getEntriesByType('resource').map(e => e.name),
  })"></iframe>"""


def in_chromium(folder):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if browser is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    (folder / "probe.html").write_text(PROBE)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={folder / 'profile'}", "--enable-logging=stderr"]
    command = [browser, *flags, (folder / "probe.html").as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    return json.loads(words(done.stdout)), done.stderr


def test_in_a_browser_the_title_is_text_and_nothing_is_fetched(tmp_path):
    markup = written(im.margin(titled()), tmp_path)
    seen, log = in_chromium(tmp_path)
    assert seen == {
        "title": TITLE,
        "heading": TITLE,
        "markup": 0,
        "shown": [True] * 4,
        "schemes": ["data"],
        "fetched": [],
    }
    # The page's policy forbids every request, and the browser logs each one that it stops.
    assert "default-src 'none'" in markup
    assert "Content Security Policy" not in log
