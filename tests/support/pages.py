"""Sends a page's own form with the test client, as a browser would."""

from html.parser import HTMLParser


class Forms(HTMLParser):
    """Each posting form's address, the names of its controls, and what it sends if nothing is touched."""

    def __init__(self, html):
        super().__init__()
        self.found, self.form, self.select, self.textarea = [], None, None, None
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        name = attrs.get("name")
        if tag == "form" and attrs.get("method") == "post":
            self.form = {"action": attrs.get("action"), "names": set(), "values": {}}
            self.found.append(self.form)
        if self.form is None:
            return
        values = self.form["values"]
        self.form["names"].add(name)
        if tag == "input" and name:
            if attrs.get("type") not in ("checkbox", "radio"):
                values[name] = attrs.get("value", "")
            elif "checked" in attrs:
                values.setdefault(name, []).append(attrs.get("value", "on"))
        elif tag == "select":
            self.select = name
        elif tag == "option" and self.select and ("selected" in attrs or self.select not in values):
            values[self.select] = attrs.get("value", "")
        elif tag == "textarea":
            self.textarea, values[name] = name, ""

    def handle_data(self, data):
        if self.textarea:
            self.form["values"][self.textarea] += data.removeprefix("\n")

    def handle_endtag(self, tag):
        if tag in ("form", "select", "textarea"):
            setattr(self, tag, None)


def send(client, page, **entered):
    """Fills in the page's form that has these fields or buttons. Gives the page that a saved form leads to."""
    [form] = [form for form in Forms(page.text).found if entered.keys() <= form["names"]]
    answer = client.post(form["action"] or page.wsgi_request.get_full_path(), form["values"] | entered, follow=True)
    assert answer.redirect_chain, "The form was refused."
    return answer
