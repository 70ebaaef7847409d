"""Answers can come in any order. The page shows that of the last question, and acts only on what it shows."""

from contextlib import contextmanager

from playwright.sync_api import expect

from tests.support.workbench import answer, ask_route, find, go, press

HOLD = """(ending) => {
    const prompt = fetch;
    window.fetch = async (url, options) => {
        if (!url.endsWith(ending)) return prompt(url, options);
        window.fetch = prompt;
        const response = await prompt(url, { ...options, headers: { ...options.headers, prefer: "" } });
        const body = await response.json();
        await new Promise((go) => (window.release = go));
        return Object.assign(response, { json: async () => body });
    };
}"""
RELEASE = "() => new Promise((done) => { window.release(); setTimeout(done); })"


@contextmanager
def held(page, ending, ask):
    """Keep back the answer to the next request with this ending. The page has taken it in when the block is over."""
    page.evaluate(HOLD, ending)
    ask()
    page.wait_for_function("() => Boolean(window.release)")
    yield
    page.evaluate(RELEASE)


def test_a_layout_cannot_be_changed_once_another_is_chosen(page):
    go(page, "Layout")
    expect(page.locator("#thing h2")).to_have_text("The whole layout")
    find(page, "layout", "2T")
    expect(page.locator("#thing h2")).to_have_text("track 2T")
    with held(page, "/view/open_layout", lambda: page.locator("#edited").select_option("sidings.yaml")):
        expect(page.locator("#thing")).to_be_hidden()
    expect(page.locator("#thing h2")).to_have_text("The whole layout")


def test_a_dialog_corrects_the_layout_that_it_was_opened_on(empty):
    page = empty.page
    go(page, "Layout")
    for name in ("Elm", "Oak"):
        press(page, "New…")
        answer(page, "Begin", name=name)
        expect(page.locator("#edited")).to_have_value(f"{name}.yaml")
        expect(page.locator("#thing h2")).to_have_text("track Main")
    press(page, "Add a loop…")
    page.locator("#edited").select_option("Elm.yaml")  # as a slow upload does when it ends
    expect(page.locator("#thing h2")).to_have_text("The whole layout")
    with page.expect_response(lambda response: response.url.endswith("/view/correct")) as sent:
        answer(page, "Draw it")
    assert sent.value.request.post_data_json["layout"] == "Oak.yaml"


def test_an_earlier_search_of_the_log_does_not_replace_a_later_one(page):
    ask_route(page, "S19", "4T")
    with held(page, "/audit?last=100", lambda: go(page, "Audit")):
        page.locator("#audit-search").get_by_label("Words").fill("nowhere at all")
        press(page, "Search")
        expect(page.locator("#decisions")).to_have_text("No decision fits.")
    assert page.locator("#decisions").inner_text() == "No decision fits."


def test_a_dispatcher_sees_only_the_answer_to_the_last_question(page):
    go(page, "Traffic")
    scenario, head = page.locator("form[data-job=simulate] [name=scenario]"), page.locator("#traffic-head")
    scenario.select_option("single-line.yaml")
    press(page, "Simulate")
    expect(head).to_contain_text("arrived")
    scenario.select_option("disruption.yaml")
    with held(page, "/view/report", lambda: press(page, "Simulate")):
        expect(head).to_be_empty()
        scenario.select_option("closure.yaml")
        press(page, "Simulate")
        expect(head).to_contain_text("All 16 trains arrived")
    assert "All 16 trains arrived" in head.inner_text()
