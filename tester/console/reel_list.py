"""History's list of reels: searched, filtered and sorted, a page at a time."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, Field

from tester.record.store import Store, StoredReel

_LABELS = {"name": "reel", "lot": "lot", "fiber_type": "fiber-type"}
"""A list can be sorted by these without reading a test."""


class ReelQuery(BaseModel):
    search: str = Field("", description="Words to find in a reel's name, lot, fiber type or tags.")
    lot: str = ""
    fiber_type: str = ""
    tag: str = Field("", examples=["tower=B"])
    sort: Literal[
        "added",
        "name",
        "lot",
        "fiber_type",
        "tested_m",
        "tests",
        "breaks",
        "weakest_break_mpa",
        "last_tested_at",
    ] = "added"
    descending: bool = True
    offset: int = Field(0, ge=0)
    limit: int = Field(10, ge=1, le=1000)

    def meets(self, labels: dict[str, str]) -> bool:
        tags = [f"{name}={value}" for name, value in labels.items() if name not in _LABELS.values()]
        text = " ".join([*(labels.get(name, "") for name in _LABELS.values()), *tags]).casefold()
        return (
            all(word in text for word in self.search.casefold().split())
            and self.lot in ("", labels.get("lot"))
            and self.fiber_type in ("", labels.get("fiber-type"))
            and self.tag in ("", *tags)
        )


@dataclass(frozen=True)
class ReelPage:
    reels: list[StoredReel]
    total: int
    """How many reels match the query."""


def page_of_reels(store: Store, query: ReelQuery) -> ReelPage:
    """One page of the reels that match. A reel with no value to sort by comes last."""
    found = list(filter(query.meets, store.reel_labels()))
    values: list[tuple[Any, str]]
    if query.sort == "added":
        values = [(place, each["reel"]) for place, each in enumerate(found)]
    elif label := _LABELS.get(query.sort):
        values = [(each.get(label, "").casefold() or None, each["reel"]) for each in found]
    else:
        values = [
            (getattr(each, query.sort), each.name) for each in store.reels([each["reel"] for each in found])
        ]
    known = sorted((each for each in values if each[0] is not None), reverse=query.descending)
    names = list(dict.fromkeys(name for _, name in (*known, *values)))
    shown = names[query.offset : query.offset + query.limit]
    return ReelPage(sorted(store.reels(shown), key=lambda reel: shown.index(reel.name)), len(names))
