"""The facts in force."""

from clearing.book.book import Book
from clearing.book.spans import bounds_s
from tests.support import parse, schedule


def test_a_subject_whose_spans_are_all_past_is_gone_as_it_is_after_a_restart():
    book, (ended, lasting) = Book(), parse(schedule("A", 0, 60, mw=10), schedule("B", 0, mw=10))
    for event in (ended, lasting):
        book.lay(event, event.key, *bounds_s(event))
    book.forget_before(bounds_s(ended)[1])
    assert list(book.spans("schedule")) == list(Book.restore(book.save()).spans("schedule")) == [("B",)]
