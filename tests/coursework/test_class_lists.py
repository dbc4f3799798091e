"""No student is lost or garbled, whatever sheets and code page a class list has."""

import pytest
from every_table import offers_in
from workbooks import save_workbook

from wdnlab import InputError
from wdnlab.coursework.roster import read_roster


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", ["Żółty Przykład", "Łatwa Próbka", "Zażółć Gęślą"]),
        ("cp1250", ["Příliš Žluťoučký", "Úpěl Kůň"]),
        ("cp1251", ["Альфа Пример", "Бета Образец"]),
        ("cp1252", ["Ação Exemplo", "Müller Größe", "Élève Modèle", "Señal Muestra"]),
    ],
)
def test_a_code_page_is_worked_out_aloud(tmp_path, page, names):
    text = "id;name\n" + "".join(f"s{at};{name}\n" for at, name in enumerate(names))
    (tmp_path / "class.csv").write_bytes(text.encode(page))
    roster = read_roster(tmp_path / "class.csv")
    assert [student.name for student in roster.students] == names
    assert "--roster-encoding" in roster.notices[1]


def test_the_user_can_name_the_code_page(tmp_path):
    (tmp_path / "class.csv").write_bytes("id,name\ns1,Άλφα Δείγμα".encode("cp1253"))
    assert read_roster(tmp_path / "class.csv", encoding="cp1253").students[0].name == "Άλφα Δείγμα"


def test_each_sheet_may_have_its_own_order_of_columns(tmp_path):
    monday = [["ID", "Name"], ["s01", "Alpha Example"]]
    friday = [["Name", "Student number"], ["Beta Sample", "s02"]]
    roster = read_roster(save_workbook(tmp_path / "class.xlsx", Monday=monday, Friday=friday))
    assert roster.students == [("s01", "Alpha Example"), ("s02", "Beta Sample")]
    with pytest.raises(InputError, match="sheet 'Friday' has no column of IDs"):
        read_roster(save_workbook(tmp_path / "class.xlsx", Monday=monday, Friday=friday[1:]))


def test_naming_the_column_of_one_sheet_loses_no_other_sheet(tmp_path):
    sheets = {"A": [["ID", "Name"], ["a01", "Alpha"]], "B": [["Matric", "Name"], ["b01", "Beta"]]}
    path = save_workbook(tmp_path / "class.xlsx", **sheets)
    with pytest.raises(InputError, match="'b01' looks like one"):
        read_roster(path)
    assert read_roster(path, "id=Matric").students == [("a01", "Alpha"), ("b01", "Beta")]


def test_names_under_an_unknown_heading_are_offered(tmp_path):
    (tmp_path / "class.csv").write_text("ID,Known name\ns01,Alpha Example\n")
    roster = read_roster(tmp_path / "class.csv")
    assert roster.students == [("s01", "")]
    (offer,) = offers_in(roster.notices[0])
    assert read_roster(tmp_path / "class.csv", **offer).students == [("s01", "Alpha Example")]


def test_a_class_may_have_5000_students_and_no_more(tmp_path):
    text = "id\n" + "".join(f"s{number}\n" for number in range(5000))
    (tmp_path / "class.csv").write_text(text)
    assert len(read_roster(tmp_path / "class.csv").students) == 5000
    (tmp_path / "class.csv").write_text(text + "s5000")
    with pytest.raises(InputError, match="5,001 students"):
        read_roster(tmp_path / "class.csv")
