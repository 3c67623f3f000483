from tests.helpers.browsing import browser, page_of, visit  # noqa: F401
