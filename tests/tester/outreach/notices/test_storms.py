from datetime import UTC, datetime

from tester.outreach.notices.messages import Notice, message_of
from tester.outreach.notices.outbox import MOST_KEPT, Outbox
from tester.outreach.notices.rate_limit import RateLimit

AT = datetime(2025, 3, 1, tzinfo=UTC)
BREAK, SLIP = Notice("break", "rethread", AT, "It broke."), Notice("fault", "slip", AT, "It slipped.")


def deliveries(arrivals, until_s, answers=lambda now_s: True):
    """Second by second: when each message went, and with how many notices."""
    pace, waiting, sent = RateLimit(), [], []
    for now_s in range(until_s):
        waiting += arrivals.get(now_s, [])
        if pace.is_due(waiting, now_s) and answers(now_s):
            pace.sent(waiting, now_s)
            sent.append((now_s, len(waiting)))
            waiting = []
        elif pace.is_due(waiting, now_s):
            pace.failed(now_s)
    return sent


def test_a_burst_is_one_message_and_a_lone_notice_goes_at_once():
    assert deliveries({0: [BREAK] * 30, 1: [SLIP] * 30, 3000: [BREAK]}, 4000) == [(2, 60), (3002, 1)]


def test_an_hours_storm_is_a_dozen_messages_that_count_it_all():
    sent = deliveries({second: [BREAK] for second in range(3600)}, 5000)
    assert len(sent) <= 12
    assert sum(count for _, count in sent) == 3600


def test_a_storm_does_not_hold_back_news_of_another_kind():
    arrivals = {second: [BREAK] for second in range(3600)} | {2000: [SLIP]}
    assert any(2000 <= second <= 2002 for second, _ in deliveries(arrivals, 3600))


def test_a_short_outage_is_soon_made_good_and_a_long_one_within_ten_minutes():
    [(short_s, _)] = deliveries({0: [BREAK]}, 100, lambda now_s: now_s > 20)
    [(long_s, _)] = deliveries({0: [BREAK]}, 40_000, lambda now_s: now_s > 30_000)
    assert (short_s < 30, long_s <= 30_601) == (True, True)


def test_a_long_message_puts_the_fault_first_and_hides_no_kind():
    doubts = [Notice("alarm", kind, AT, f"A {kind}.") for kind in ["rare", *["common"] * 50]]
    title, body = message_of("rig-1", [*[BREAK] * 200, *doubts, SLIP], dropped=7)
    assert title == "llt rig-1: 1 fault, 200 breaks, 51 alarms"
    assert body.splitlines()[0].endswith("It slipped.")
    for words in ("A rare.", "190 more of the kind rethread", "40 more of the kind common", "7 from longer"):
        assert words in body
    assert len(body.splitlines()) < 30


def test_a_url_that_stays_dead_does_not_grow_the_outbox_and_a_mended_one_gets_what_waits(tmp_path):
    outbox = Outbox(tmp_path / "outbox.json", ["alive", "dead"])
    outbox.add([BREAK] * (MOST_KEPT + 5))
    outbox.delivered("alive", MOST_KEPT + 5)
    assert outbox.waiting("dead") == ([BREAK] * MOST_KEPT, 5)
    later = Outbox(tmp_path / "outbox.json", ["alive", "mended"])
    assert (later.waiting("alive"), later.waiting("mended")) == (([], 0), ([BREAK] * MOST_KEPT, 0))


def test_an_outbox_works_on_with_a_damaged_file_or_no_disk(tmp_path):
    (tmp_path / "damaged.json").write_text('{"notices": [{"top')
    for path in (tmp_path / "damaged.json", tmp_path / "absent" / "outbox.json"):
        outbox = Outbox(path, ["a"])
        outbox.add([SLIP])
        assert outbox.waiting("a") == ([SLIP], 0)
