"""The built-in templates against the figures of their manuals."""

import random

import pytest

from scoring import builtin_names, load_template, score, score_all
from scoring.skips import contradictions, skipped


def form(name, fill=None, **changes):
    """Every item that offers `fill` answered with it, then the changes; None is a blank."""
    items = load_template(name).items.values()
    answers = {item.id: [str(fill)] for item in items if str(fill) in item.values}
    return answers | {key: [] if code is None else [str(code)] for key, code in changes.items()}


def scores(name, fill=None, impute=False, **changes):
    return score(load_template(name), form(name, fill, **changes), impute=impute)


def series(prefix, codes, start=1):
    return {f"{prefix}{n}": code for n, code in enumerate(codes, start)}


def scale(name, scale_id):
    return next(each for each in load_template(name).scales if each.id == scale_id)


def effects(name, scale_id, fill=1):
    """Found by experiment: the items that move a score up, and down, when their code rises by one."""
    base = scores(name, fill)[scale_id].value
    moved = {
        item: scores(name, fill, **{item: fill + 1})[scale_id].value
        for item in form(name, fill)
        if item not in ("marital", "employed")
    }
    return {item for item in moved if moved[item] > base}, {item for item in moved if moved[item] < base}


def ids(prefix, numbers):
    return {f"{prefix}{n}" for n in numbers}


def test_the_five_instruments_and_their_sizes():
    sizes = {name: len(load_template(name).items) for name in builtin_names()}
    assert sizes == {"ohio": 37, "oregon": 109, "qols": 16, "toronto": 126, "uqol": 23}
    assert all(load_template(name).name == name for name in sizes)


@pytest.mark.parametrize("name", builtin_names())
def test_a_score_stays_in_its_range_or_says_why_it_is_absent(name):
    template, chance = load_template(name), random.Random(1)
    for _ in range(60):
        blanks = chance.choice([0, 0.05, 0.7])
        answers = {
            item.id: [chance.choice(item.options).code]
            for item in template.items.values()
            if chance.random() >= blanks
        }
        results = score(template, answers, impute=chance.random() < 0.5)
        for each in template.scales:
            result = results[each.id]
            assert (result.value is None) == bool(result.reason)
            assert result.value is None or each.lowest <= result.value <= each.highest


def test_qols_totals():
    assert [option.code for option in load_template("qols").items["q1"].options] == list("7654321")
    assert [each.value for each in scores("qols", 1).values()] == [16, 15]
    assert [each.value for each in scores("qols", 7).values()] == [112, 105]
    without_last = scores("qols", 4, q16=None)
    assert (without_last["total"].reason, without_last["total_15"].value) == ("q16 is blank", 60)


def test_qols_imputes_the_items_mean_over_the_forms_on_request_only():
    qols, forms = load_template("qols"), [form("qols", 4, q2=None), form("qols", 7), form("qols", 2), {}]
    assert score_all(qols, forms)[0]["total"].value is None
    gap, whole, _, empty = (each["total"] for each in score_all(qols, forms, impute=True))
    assert (gap.value, gap.imputed) == (15 * 4 + 4.5, {"q2"})
    assert (whole.value, whole.imputed) == (112, set())
    assert empty.value is None
    assert score(qols, forms[0], impute=True)["total"].value is None


UQOL_REVERSED = {4, 7, 8, 11, 12, 13, 15, 16}


@pytest.mark.parametrize(
    ("scale_id", "numbers", "norms"),
    [
        ("occupational", {2, 3, 6, 17, 18, 19, 23}, [13, 19, 25, 31, 35]),
        ("health", {7, 8, 9, 10, 16, 21, 22}, [11, 16, 21, 26, 31]),
        ("emotional", {1, 11, 12, 13, 15, 20}, [12, 16, 20, 24, 28]),
        ("sexual", {4, 5, 14}, [0, 4, 8, 12, 15]),
        ("total", set(range(1, 24)), [48, 61, 74, 87, 100]),
    ],
)
def test_uqol_key_and_norms(scale_id, numbers, norms):
    assert effects("uqol", scale_id) == (ids("q", numbers - UQOL_REVERSED), ids("q", numbers & UQOL_REVERSED))
    assert scores("uqol", 3)[scale_id].value == 3 * len(numbers)
    assert scores("uqol", 3, **{f"q{min(numbers)}": None})[scale_id].value is None
    printed = {norm.label: norm.value for norm in scale("uqol", scale_id).norms}
    assert printed == dict(zip(["-2SD", "-1SD", "Mean", "+1SD", "+2SD"], norms, strict=True))


@pytest.mark.parametrize(
    ("scale_id", "numbers", "all_twos"),
    [
        ("quality_of_life", range(1, 13), 2),
        ("housing", (8, 9, 10), 2),
        ("financial", (2, 3, 4), 2),
        ("empowerment", range(29, 44), 2),
        ("symptom_distress", range(17, 27), 20),
        ("social_connectedness", (1, 5, 7, 12), 2),
    ],
)
def test_ohio_key(scale_id, numbers, all_twos):
    assert effects("ohio", scale_id) == (ids("q", numbers), set())
    assert scores("ohio", 2)[scale_id].value == all_twos
    survives_a_blank = scores("ohio", 2, **{f"q{numbers[0]}": None})[scale_id].value is not None
    assert survives_a_blank == (scale_id == "quality_of_life")


def test_ohio_does_not_apply_is_missing():
    one = scores("ohio", 3, q7=8, q1=5)
    assert one["quality_of_life"].value == pytest.approx(35 / 11)
    assert one["social_connectedness"].reason == "q7 is 8 (Does not apply)"
    two = scores("ohio", 3, q7=8, q1=None)["quality_of_life"]
    assert two.reason == "q1 is blank; q7 is 8 (Does not apply) (at most 1 may be missing)"


def test_ohio_agreement_is_printed_one_way_and_coded_by_item():
    for number in range(29, 44):
        options = load_template("ohio").items[f"q{number}"].options
        assert (options[0].label, options[-1].label) == ("Strongly agree", "Strongly disagree")
        assert "".join(each.code for each in options) == ("1234" if number in (35, 38, 39) else "4321")


TORONTO_TABLE = {  # by importance, for satisfaction 5 down to 1
    5: [10, 5, 0, -5, -10],
    4: [8, 4, 0, -4, -8],
    3: [6, 3, 0, -3, -6],
    2: [4, 2, 0, -2, -4],
    1: [2, 1, 0, -1, -2],
}


def test_toronto_table_of_item_scores():
    assert {
        imp: [scores("toronto", imp54=imp, sat54=sat)["item54"].value for sat in (5, 4, 3, 2, 1)]
        for imp in TORONTO_TABLE
    } == TORONTO_TABLE


def test_toronto_worked_example_of_an_item():
    result = scores("toronto", imp2=5, sat2=2)["item2"]
    assert (result.value, result.band) == (-5, "problematic")


def test_toronto_worked_example_of_imputing():
    ratings = series("imp", [3, 1, 4, 2, "DK", 3])
    assert scores("toronto", 4, **ratings)["item5"].reason == "imp5 is DK (Don't know)"
    filled = scores("toronto", 4, impute=True, **ratings)
    assert (filled["item5"].value, filled["physical_being"].value) == (2.6, 2.6)
    assert filled["overall"].imputed == {"imp5"}
    assert filled["item5"].items == {*ratings, "sat5"}
    assert not filled["belonging"].imputed


def test_toronto_areas_domains_and_overall():
    areas = [3, 4, 5, 1, 2, 2, 5, 5, 4]
    results = scores(
        "toronto", 3, **series("sat", [code for code in areas for _ in range(6)]), con1=5, opp9="NA"
    )
    values = [each.value for each in results.values()]
    assert values[:15] == pytest.approx([0, 3, 6, -6, -3, -3, 6, 6, 3, 3, -4, 5, 4 / 3, 29 / 9, 3])


def test_toronto_needs_one_item_in_an_area_and_every_area():
    assert scores("toronto", 5, **series("sat", ["NA"] * 5))["overall"].value == 10
    results = scores("toronto", 5, impute=True, **series("sat", ["NA"] * 6))
    assert [results[each].value for each in ("physical_being", "being", "overall")] == [None] * 3
    assert results["being"].reason == "physical_being is not computed"


@pytest.mark.parametrize(
    ("importance", "satisfaction", "band"),
    [
        ([3], [5], "excellent"),
        ([3, 3, 3, 3, 3, 5], [5, 5, 5, 5, 5, 4], "good"),
        ([3], [4], "good"),
        ([3, 2], [4, 4], "adequate"),
        ([1], [2], "adequate"),
        ([1, 1, 1, 1, 1, 2], [2] * 6, "problematic"),
        ([3, 3, 3, 3, 3, 5], [1, 1, 1, 1, 1, 2], "problematic"),
        ([3], [1], "very problematic"),
    ],
)
def test_toronto_bands_at_their_edges(importance, satisfaction, band):
    results = scores("toronto", **series("imp", importance), **series("sat", satisfaction))
    assert results["physical_being"].band == band


OREGON = {  # items, reversed, community mean, SD
    "pd": (12, range(1, 13), 78, 14),
    "pw": (10, (), 52, 19),
    "ts": (4, range(1, 5), 78, 21),
    "tb": (9, (4, 5, 6), 76, 16),
    "in": (8, (4, 5, 6, 8), 70, 15),
    "ii": (6, (3, 4, 5), 76, 17),
    "sr": (4, (1,), 74, 19),
    "ss": (5, (), 68, 19),
    "wh": (5, (), 59, 19),
    "em": (8, (2, 4, 5, 6), 73, 14),
    "wj": (8, (1, 2, 4, 7), 76, 14),
    "mt": (6, (6,), 32, 11),
    "na": (10, range(1, 11), 96, 8),
    "nd": (10, range(1, 11), 98, 7),
}


@pytest.mark.parametrize("name", OREGON)
def test_oregon_against_the_manuals_formula_and_norms(name):
    count, flipped, mean, sd = OREGON[name]
    assert [norm.value for norm in scale("oregon", name).norms] == [mean - sd, mean, mean + sd]
    top = {n: 3 if name == "ts" else 2 if name == "tb" and n > 5 else 4 for n in range(1, count + 1)}
    chance = random.Random(2)
    for _ in range(25):
        given = {n: chance.randint(1, top[n]) for n in chance.sample(list(top), chance.randint(1, count))}
        codes = [given.get(n, chance.choice([None, 0, "R", "X"])) for n in top]
        raw = sum(top[n] + 1 - code if n in flipped else code for n, code in given.items())
        answered, early = len(given), sum(n <= 5 for n in given)
        factor = {"ts": 50, "tb": 100 * answered / (3 * early + answered - early)}.get(name, 33)
        expected = (raw - answered) / answered * factor
        assert scores("oregon", **series(name, codes))[name].value == pytest.approx(expected)


def test_oregon_interleaves_distress_and_well_being_as_the_manual_does():
    order = "pd1 pw1 pd2 pw2 pd3 pw3 pd4 pw4 pd5 pw5 pd6 pw6 pd7 pd8 pw7 pd9 pw8 pd10 pw9 pd11 pw10 pd12"
    assert " ".join(list(load_template("oregon").items)[:22]) == order


@pytest.mark.parametrize(
    ("screener", "skipping", "asking", "name"),
    [
        ("marital", "123", "456", "sr"),
        ("employed", "1", "234", "wj"),
        ("alcohol", "N", "Y", "na"),
        ("drugs", "N", "Y", "nd"),
    ],
)
def test_oregon_skip_rules(screener, skipping, asking, name):
    oregon = load_template("oregon")
    assert oregon.items[screener].note
    for code in skipping:
        answers = form("oregon", **{screener: code}, **series(name, [2, "X", None, 0]))
        assert skipped(oregon, answers) == ids(name, range(1, OREGON[name][0] + 1))
        assert contradictions(oregon, answers) == {f"{name}1"}
        result = score(oregon, answers)[name]
        assert (result.value, result.reason) == (None, "does not apply")
        assert screener in result.items
    for codes in [*([code] for code in asking), [], [skipping[0], asking[0]]]:
        answers = {screener: codes, f"{name}2": ["2"]}
        assert not skipped(oregon, answers)
        assert score(oregon, answers)[name].value is not None
