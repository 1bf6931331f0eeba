import pytest

from sis_changes.models import Proposal
from sis_core.models import Facility
from tests.support.plant import Plant


@pytest.fixture
def find(plant, users, signed_in):
    plant.tag("20-PT-0010", "PT", description="Innløp Ålesund separator")
    plant.tag("120-PT-00101", "PT")
    plant.notify("ESV-1", "2020-02-01", text="<b>Ice</b> in the shut-off valve")
    plant.add(Proposal(number=7, title="Longer for transmitters", author=users["responsible"]))
    other = Plant(Facility.objects.get(code="OTHER"))
    other.group("20-PT", 1e-6, 12, tags=1)
    viewer = signed_in("viewer")

    def found(text, **more):
        page = viewer.get("/search/", {"q": text, **more})
        assert "<b>" not in page.text
        return {kind: [hit.name for hit in hits] for kind, hits, _ in page.context["found"]}

    return found


def test_hyphens_and_case_make_no_difference_and_the_nearest_comes_first(find):
    for text in ("20-PT-0010", "20pt0010", " 20 pt 0010", "20–Pt_0010", "pt0010", "20-pt"):
        assert find(text) == {"Tags": ["20-PT-0010", "120-PT-00101"]}


def test_each_kind_is_found_by_name_and_by_words(find):
    assert find("separator ålesund") == {"Tags": ["20-PT-0010"]}
    assert find("voted")["SIFs"] == ["VOTED"]
    assert find("Shutdown Valve")["Equipment groups"] == ["ESV"]
    assert find("n1")["Notifications"] == find("<b>ICE shut off")["Notifications"] == ["N-1"]
    assert find("p7")["Proposals"] == find("longer for")["Proposals"] == ["P-7: Longer for transmitters"]
    assert find("backlog", only="In the manual")["In the manual"][0] == "A backlog"


def test_signs_alone_find_nothing(find):
    for text in ("", " - ", "%%%", "9" * 500):
        assert find(text) == {}
