"""The language of composites, and the files that hold them."""

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, strategies as st

from recordings.errors import InputError
from tests.support import ROOT
from tirosdr.cli import app
from tirosdr.products.formulas.checking import check
from tirosdr.products.formulas.evaluation import Evaluation, Patch
from tirosdr.products.formulas.functions import FUNCTIONS
from tirosdr.products.formulas.library import built_in
from tirosdr.products.formulas.parsing import FormulaError, parse
from tirosdr.products.imagers import INPUTS, imagers
from tirosdr.products.style import chosen_style, load_library

NAN = np.nan
BANDS = {
    "vis": np.array([[0.1, 0.4, NAN, 0.9]], np.float32),
    "ir": np.array([[300, 280, 260, 220]], np.float32),
}


def worked_out(formula, bands=BANDS, region=(1, 4)):
    node, shape = parse(formula), next(iter(bands.values())).shape
    check(node, built_in().terms, built_in().palettes)
    patch = Patch(*map(np.arange, shape), bands.__getitem__)
    evaluation = Evaluation(built_in(), bands, patch, region)
    return evaluation.lacking(node) or evaluation.value(node, patch)


@pytest.fixture
def write(tmp_path):
    def write(text, head="format_version = 1\n", encoding="utf-8"):
        (path := tmp_path / "mine.toml").write_text(head + text, encoding)
        return path

    return write


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 + 2 * -VIS ** 2", [0.98, 0.68, NAN, -0.62]),
        ("stretch(ir, 290, 240)", [0, 0.2, 0.6, 1]),
        ("smooth(ir, 220, 300)", [1, 0.84375, 0.5, 0]),
        ("first(nir, vis, ir / 1000)", [0.1, 0.4, 0.26, 0.9]),
        ("only(ir, vis > 0.2 and not ir < 250)", [NAN, 280, NAN, NAN]),
        ("1 if ir >= 280 else\n max(vis, 0.5, 0)", [1, 1, NAN, 0.9]),
        ("mix(vis, ir, ir < 270)", [0.1, 0.4, 260, 220]),
        ("vis - percentile(vis, 50)", [-0.3, 0, NAN, 0.5]),
        ("auto(-ir)", [0, 0.25, 0.5, 1]),
        ("luma('#ff0000' * vis)", [0.03, 0.12, NAN, 0.27]),
        ("ir / 0 - log(-vis)", [NAN] * 4),
    ],
)
def test_arithmetic(formula, expected):
    np.testing.assert_allclose(worked_out(formula)[0], expected, atol=1e-5)


def test_colours_and_palettes():
    np.testing.assert_allclose(worked_out("vis, 1, ir")[:, 0, 1], [0.4, 1, 280], rtol=1e-6)
    colours = 255 * worked_out("heat(20 + 0 * vis + (ir < 250) * 999)")[:, 0].T
    np.testing.assert_allclose(colours[[0, 3]], [[0xF4, 0xDC, 0x68], [0x60, 0x10, 0x28]], atol=1)
    assert np.isnan(colours[2]).all()
    assert worked_out("first(nir + swir, mir) * vis") == {"mir"}


def test_a_regional_percentile_follows_the_ground_under_cloud_and_across_holes():
    ground = np.linspace(300, 270, 200, dtype=np.float32)[:, np.newaxis].repeat(60, axis=1)
    seen = ground - 50 * (np.random.default_rng(0).random(ground.shape) < 0.5)
    seen[80:100] = NAN
    error = worked_out("regional(ir, 80)", {"ir": seen}, (10, 20)) - ground
    assert np.abs(error).max() < 1.5


def test_our_own_file_passes_the_checks_and_is_documented():
    book, terms = built_in(), {}
    for name, term in book.terms.items():
        check(term, terms, book.palettes)
        terms[name] = term
    for definition in book.definitions.values():
        check(definition.formula, terms, book.palettes)
    assert all(
        {*each.by_day, *each.by_night, *each.at_dusk} <= {*book.definitions} for each in imagers().values()
    )
    manual = (ROOT / "docs/using/pictures.md").read_text(encoding="utf-8")
    names = [*book.definitions, *book.palettes, *(name for name in INPUTS if not name.startswith("ch"))]
    assert [
        name for name in [*names, *(each.usage for each in FUNCTIONS.values())] if f"`{name}`" not in manual
    ] == []


def test_the_manuals_example_loads(write):
    manual = (ROOT / "docs/using/pictures.md").read_text(encoding="utf-8")
    book = load_library(write(manual.split("```toml\n")[1].split("```")[0], head=""))
    assert [name for name, definition in book.definitions.items() if definition.own] == ["124-plain", "fog"]


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        (
            "vis + nri",
            "letter 7 ('nri'): 'nri' is not a band, nor a term above this one. Did you mean 'nir'?",
        ),
        ("  strech(ir, 1, 2)", "letter 3 ('strech(ir, 1, 2)'): 'strech' is not a function or a palette. Did"),
        ("stretch(ir, 1)", "must be written stretch(value, low, high)"),
        ("vis, nir", "must be written rgb(red, green, blue)"),
        ("heat(marble)", "cannot take a colour"),
        ("percentile(ir, vis)", "letter 16"),
        ("regional(ir, 101)", "plain number"),
        ("ch1 ^ 2", "letter 5 ('^ 2'): '^' has no meaning here. Write a power as **."),
        ("(vis + 1", "never closed"),
        ("vis +", "at its end"),
        ("1 < ir < 2", "cannot be chained"),
        ("1e999", "usual number"),
        ("vis.T", "only numbers"),
        ("open('x')", "letter 6"),
        ("max(*vis)", "only numbers"),
        ("clip(vis, low=1)", "only numbers"),
        ("-" * 41 + "1", "more than 40 levels"),
        ("(" * 300 + "1" + ")" * 300, "cannot be read"),
        ("-" * 1999 + "1", "more than 40 levels"),
        ("1+" * 1000 + "1", "longer than 2000"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_in_a_formula_is_named_with_its_place(write, formula, said):
    with pytest.raises(InputError, match=r"In .*mine\.toml, composites\.x\.formula, at ") as error:
        load_library(write(f'[composites.x]\nformula = "{formula}"'))
    assert said in str(error.value)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[composite.x]", "composite is not one of the tables"),
        ("[composites.x]\nformla = 'vis'", "composites.x.formla is not one of the keys"),
        ("[composites.x]\nformula = 3", "composites.x.formula must be a formula"),
        ("[composites.x]\nformula = ['vis', 'x']", r"formula\[2\], at letter 1"),
        ("[composites.x]\nformula = 'vis'\nby_day = 'yes'", "by_day must be true or false"),
        ("[composites.x]\nformula = 'vis'\nbar = { palette = 'none' }", "bar must be"),
        ("[composites.'../x']\nformula = 'vis'", "needs a name of letters"),
        ("[composites.x_mercator]\nformula = 'vis'", "ends as those of maps do"),
        ("[terms]\nt = 'u'\nu = 't'", "terms.t, at letter 1"),
        ("[terms]\nred = 'vis'", "in use already"),
        (
            "[terms]\nt0 = 'vis'\n" + "".join(f"t{n + 1} = 't{n} + t{n}'\n" for n in range(99)),
            "over 120 levels",
        ),
        ("[palettes]\np = [[1, '#000000'], [0, '#ffffff']]", "palettes.p must be rising values"),
        ("[palettes]\np = [[0, 'red'], [nan, '#ffffff']]", "palettes.p must be"),
        ("[composites", "not valid TOML"),
        ("#" * 200_000, "too large"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_in_a_file_is_named_with_its_key(write, text, said):
    with pytest.raises(InputError, match=said):
        load_library(write(text))


def test_files_of_other_versions_and_encodings(write):
    with pytest.raises(InputError, match=r"reads up to 1\. Upgrade"):
        load_library(write("", head="format_version = 2"))
    for encoding in ("utf-8-sig", "utf-16"):
        book = load_library(write("[composites.x]\r\ntitle = 'Été'\r\nformula = 'ch1'", encoding=encoding))
        assert book.definition("X").title == "Été"


WORDS = [*FUNCTIONS, *"vis ir nir heat 1 0 50 '#102030' ( ( ) ) , , + - * / ** < not and if else".split()]  # noqa: SIM905
CALLS = st.recursive(
    st.sampled_from(["vis", "ir", "nir", "0", "-1", "50", "'#102030'", "chill"]),
    lambda inner: st.builds(
        lambda usage, parts: usage.partition("(")[0] + f"({', '.join(parts[: usage.count(',') + 1])})",
        st.sampled_from(["heat(value)", *(each.usage for each in FUNCTIONS.values())]),
        st.lists(inner, min_size=3, max_size=3),
    ),
    max_leaves=12,
)


@given(st.lists(CALLS | st.lists(st.sampled_from(WORDS)).map(" ".join) | st.text(), max_size=8))
def test_any_text_is_either_refused_or_gives_a_picture(formulas):
    for formula in formulas:
        try:
            value = worked_out(formula)
        except FormulaError:
            continue
        assert isinstance(value, frozenset) or np.broadcast_shapes(np.shape(value), (3, 1, 4)) == (3, 1, 4)


def test_options():
    style = chosen_style(["Natural Color, MCIR", "3B45", "sst", "mcir"], overlay="coasts, grid")
    assert (style.composites, style.overlays) == (("colour", "mcir", "3b45", "sea"), ("grid", "coasts"))
    assert chosen_style(["none"], overlay="none").composites == chosen_style(overlay="none").overlays == ()
    with pytest.raises(InputError, match="Did you mean 'mcir'"):
        chosen_style(["mcri"])
    with pytest.raises(InputError, match="coasts,borders,grid"):
        chosen_style(overlay="rivers")


def test_the_list_shows_what_each_needs(write):
    path = write("[composites]\nfire = 'stretch(mir, 300, 330) * land'")
    lines = CliRunner().invoke(app, ["composites", "--composites-file", str(path)]).output.splitlines()
    rows = {line.split()[0]: " ".join(line.split()) for line in lines if line}
    assert rows["fire"] == "fire fire (yours) AVHRR, APT, MSU-MR the map"
    assert "AVHRR, MSU-MR daylight" in rows["ndvi"]
