"""Files as people save and type them give the clean file's case."""

import re

import pytest

from case.samples import garver_with, refusal
from tep.case import load_case, parse_number
from tep.case.formats.yaml_file import read_yaml
from tep.errors import InputError, TepWarning


def each_line(edit):
    return lambda text: "".join(edit(line) + "\n" for line in text.splitlines())


def header(edit):
    return lambda text: edit(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


ANY_FILE = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "code fence": lambda text: f"```text\n{text}```\n",
    "comment": lambda text: f"# bus, from_bus and load_mw were checked\n{text}# end\n",
}
TABLES = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "   "),
    "padding": lambda text: text.replace(",", " , "),
    "quotes": each_line(lambda line: ",".join(f'"{cell}"' for cell in line.split(","))),
    "header in words": header(lambda line: line.upper().replace("_MW", " (MW)").replace("_", " ")),
    "header behind a hash": header(lambda line: "# " + line),
    "banner": lambda text: f"########\n{text}########\n",
    "full-width digits": lambda text: text.replace(",4", ",\uff14").replace(".", "\uff0e"),
    "title": lambda text: "Network data, March\n\n" + text,
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n"),
    "trailing separators": each_line(lambda line: line + ",,"),
    "notes": lambda text: header(lambda line: line.replace("ok", "Notes"))(text.replace("\n", ",ok\n")),
    "columns reversed": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "1.0 for 1": lambda text: re.sub(r"(?<![\w.])(\d+)(?![\d.])", r"\1.0", text),
    "exponents": lambda text: re.sub(r"(?<!\w)[\d.]+", lambda found: f"{float(found[0]):.18e}", text),
}


@pytest.mark.parametrize("form", ANY_FILE | TABLES)
@pytest.mark.parametrize("file", ["buses.csv", "corridors.csv"])
def test_a_table_saved_another_way(tmp_path, file, form):
    assert load_case(garver_with(tmp_path, file, (ANY_FILE | TABLES)[form])) == load_case("garver")


@pytest.mark.parametrize("form", ANY_FILE)
def test_yaml_saved_another_way(tmp_path, form):
    assert load_case(garver_with(tmp_path, "case.yaml", ANY_FILE[form])) == load_case("garver")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.12", "12%"),
        ("0.12", "0,12"),
        ("0.1487", "14.87 %"),
        ("10000", "1e4"),
        ("10000", "10 000"),
        ("years: 10", "Years: '10.0'"),
        ("discount_rate: ", "discount rate:\u00a0"),
        ("buses.csv", ".\\buses.csv"),
    ],
)
def test_yaml_typed_another_way(tmp_path, old, new):
    assert load_case(garver_with(tmp_path, "case.yaml", lambda text: text.replace(old, new))) == load_case("garver")


def test_yaml_does_not_reinterpret_labels(tmp_path):
    (tmp_path / "case.yaml").write_text(
        "buses: [{bus: NO, load_mw: 1}, {bus: 1.10, load_mw: 010}]\n"
        "generators: [{bus: NO, max_mw: 20, cost_linear: 1}]\ncorridors: []"
    )
    case = load_case(tmp_path)
    assert case.buses[["bus", "load_mw"]].to_numpy().tolist() == [["NO", 1], ["1.10", 10]]
    assert case.name == tmp_path.name


def test_typed_yaml(tmp_path):
    (tmp_path / "study.yaml").write_text("a: &a {x: [1e4, 010, yes, '1', 12%, ~]}\nb: {<<: *a, y: 1:30}")
    assert read_yaml(tmp_path / "study.yaml")["b"] == {"x": [10_000.0, 10, True, "1", "12%", None], "y": "1:30"}


@pytest.mark.parametrize(("file", "word"), [("generators.csv", "G3"), ("case.yaml", "peak")])
def test_an_assumed_code_page_is_mentioned(tmp_path, file, word):
    with pytest.warns(TepWarning, match=f"{file}: is not UTF-8"):
        case = load_case(garver_with(tmp_path, file, lambda text: text.replace(word, "Über").encode("cp1252")))
    assert "Über" in [*case.generators["name"], *case.blocks["name"]]


def test_an_extra_column_is_mentioned(tmp_path):
    with pytest.warns(TepWarning, match="ignored the column 'status'"):
        case = load_case(garver_with(tmp_path, "buses.csv", lambda text: text.replace("\n", ",status\n")))
    assert case == load_case("garver")


def test_a_row_of_data_behind_a_hash_is_mentioned(tmp_path):
    with pytest.warns(TepWarning, match="row 3: is read despite its #"):
        case = load_case(garver_with(tmp_path, "generators.csv", lambda text: text.replace("G3", "#G3")))
    assert len(case.generators) == 3


@pytest.mark.parametrize(
    ("file", "edit", "message"),
    [
        ("buses.csv", lambda text: "7,5\n" + text, "row 1: is above"),
        ("generators.csv", lambda text: "G9,1,0,50,5,0\n" + text, "row 1: is above the header, so is not read"),
        ("generators.csv", lambda text: text.replace("G3", "G2,2,0,50,0,,\nG3"), "row 3: has no price"),
        ("generators.csv", lambda text: text.replace("G3", "G2,2,0,1,360,0,20,\nG3"), "row 3: has a comma more"),
        ("buses.csv", lambda text: text + "Gesamt,760\n", "'Gesamt' has the load of all the others"),
    ],
)
def test_a_likely_misreading_is_mentioned(tmp_path, file, edit, message):
    with pytest.warns(TepWarning, match=message):
        load_case(garver_with(tmp_path, file, edit))


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#NAME?", "#BEZUG!"])
def test_a_row_of_spreadsheet_errors_is_no_remark(tmp_path, error):
    folder = garver_with(tmp_path, "generators.csv", lambda text: text + ",".join([error] * 6))
    assert "row 5, column min_mw" in refusal(folder)


@pytest.mark.parametrize("values", ["[1,500, 2,500]", "[0,03, 0,05]", "[5%, 7,5%]"])
def test_a_comma_inside_a_listed_number_is_refused(tmp_path, values):
    (tmp_path / "study.yaml").write_text(f"sweep:\n  key: {values}")
    with pytest.raises(InputError, match=r"line 2: .* may be one number or several"):
        read_yaml(tmp_path / "study.yaml")


def test_a_list_needs_no_spaces(tmp_path):
    (tmp_path / "study.yaml").write_text("[[100,150,200], [1,2, 3], [1, 500]]")
    assert read_yaml(tmp_path / "study.yaml") == [[100, 150, 200], [1, 2, 3], [1, 500]]


def test_the_file_of_another_tool_is_refused_by_name(tmp_path):
    (tmp_path / "grid.EPC").write_text("title")
    assert "does not read PSLF files" in refusal(tmp_path / "grid.EPC")


@pytest.mark.parametrize(("other", "load"), [("80,5", "1,240"), ("80.5", "1.240")])
def test_other_numbers_settle_a_decimal_mark(tmp_path, other, load):
    def saved(first):
        return lambda text: text.replace(",", ";").replace("80", first).replace("240", load)

    assert load_case(garver_with(tmp_path, "buses.csv", saved(other))).buses["load_mw"][1] == 1.24
    assert "may mean 1240 or 1.240" in refusal(garver_with(tmp_path, "buses.csv", saved("80")))


@pytest.mark.parametrize(
    ("text", "number"),
    [("12%", 0.12), ("1e4", 1e4), ("\u22120,5", -0.5), ("1.234,5", 1234.5), ("1,234,567", 1234567), ("1'200", 1200)],
)
def test_numbers(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize("text", ["", "1,234", "1,2,3", "12 34", "1_0", "0x10", "nan", "5 MW", "1e"])
def test_text_that_is_no_one_number(text):
    with pytest.raises(InputError, match=r"is not a number|may mean"):
        parse_number(text)
