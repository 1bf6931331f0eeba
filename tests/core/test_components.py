import pytest
from django.template import Context, Template


def rendered(source, **context):
    return Template(source).render(Context(context))


@pytest.mark.parametrize(
    "source",
    [
        "{% card text id=text class=text %}{{ text }}{% endcard %}",
        "{% card_header text %}{{ text }}{% endcard_header %}",
        "{% card_table class=text %}{{ text }}{% endcard_table %}",
        "{% number_cell text %}{{ text }}{% endnumber_cell %}",
        "{% tile text text href=text %}{{ text }}{% endtile %}",
        "{% notice text role=text %}{{ text }}{% endnotice %}",
        "{% badge text %}",
    ],
)
def test_a_component_escapes_users_text_once(source):
    html = rendered(source, text='"<b>{0}')
    assert html.count("&quot;&lt;b&gt;{0}") == source.count("text")


def test_a_figure_of_zero_is_shown_and_a_blank_note_is_not():
    assert rendered("{% number_cell 0 %} \n {% endnumber_cell %}") == '<td class="num">0</td>'
    assert '<div class="tile-value">0</div>' in rendered("{% tile value=0 %}{% endtile %}")


def test_a_typed_notice_keeps_the_users_line_breaks_and_not_the_templates():
    html = rendered('{% notice "warning" class="typed" %}\n  {{ text }}\n{% endnotice %}', text="one\ntwo")
    assert html == '<div class="notice notice-warning typed">one\ntwo</div>'
