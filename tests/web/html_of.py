"""Reads a page as a person would: its words, its tables and its links."""

import re
from html import unescape


def text_of(client, address):
    response = client.get(address)
    assert response.status_code == 200
    return response.text


def words(html):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


def table_rows(html):
    """The words in each cell of each row."""
    rows = []
    for row in re.findall(r"<tr[^>]*>(.*?)</tr>", html, re.DOTALL):
        cells = re.findall(r"<td[^>]*>(.*?)</td>", row, re.DOTALL)
        if any(words(cell) for cell in cells):
            rows.append([words(cell) for cell in cells])
    return rows


def row_of(html, first_cell):
    return next(row for row in table_rows(html) if row[0] == first_cell)


def row_starting(html, first_word):
    return next(row for row in table_rows(html) if row[0].startswith(f"{first_word} "))


def links(html):
    """The words and the address of each."""
    anchors = re.findall(r'<a [^>]*?href="(.*?)"[^>]*>(.*?)</a>', html, re.DOTALL)
    return [(words(text), unescape(address)) for address, text in anchors]


def address_of(html, text):
    return next(address for own_text, address in links(html) if own_text == text)


def values_of(html, field):
    return [unescape(value) for value in re.findall(f'name="{field}" value="(.*?)"', html)]
