import csv
from dataclasses import replace

import edfio
import pytest

from jacket_report import ExportOptions, export
from storage import Marker, read_input
from tests.processing.lungs.chests import sounds_of, visit


def test_the_edf_marks_the_events_of_its_own_channels(tmp_path):
    session, analysis = visit("crackles")
    marker = Marker(3, "Lungs: she coughed")
    session = replace(session, takes=(replace(session.takes[0], markers=(marker,)),))
    options = ExportOptions(sites=("B6L", "B1L"))
    (path,) = export(session, analysis, tmp_path / "visit.edf", options=options)
    notes = edfio.read_edf(path).annotations
    marked = [each for each in notes if each.text.startswith("Lungs:")]
    assert {each.text for each in marked} == {"Lungs: crackles at B6L"}
    assert [(each.onset, each.onset + each.duration) for each in marked] == [
        pytest.approx(event.span_s) for event in sounds_of(analysis)["B6L"].events
    ]
    assert {"Note: lungs refer", "Reason: Crackles at both bases"} < {each.text for each in notes}
    assert read_input(path).takes[0].markers == (marker,)


def test_the_table_has_both_scores(tmp_path):
    (path,) = export(*visit("crackles"), tmp_path / "visit.csv")
    rows = {row["site"]: row for row in csv.DictReader(path.read_text().splitlines())}
    assert float(rows["B6L"]["crackles"]) > 0.5 > float(rows["B6L"]["wheeze"])
    assert (rows["2R"]["crackles"], rows["2R"]["lungs_verdict"]) == ("", "refer")
