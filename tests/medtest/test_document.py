from medtest.document import Facts, Sentences, TextTable, as_html, as_text


def test_the_renderer_escapes_every_section():
    name = "<b>\x1b[2J\n\u202e"
    sections = [Facts([("Note", name), ("Exposure", name)]), TextTable([name], [[name]]), Sentences([name])]
    assert as_text(sections).count(r"<b>\x1b[2J\n\u202e") == 5
    assert as_html(sections).count(r"&lt;b&gt;\x1b[2J\n\u202e") == 5
