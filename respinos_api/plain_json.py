"""A JSON answer from plain values, for lists so long that building models would double the cost."""

from typing import Any

import orjson
from starlette.responses import JSONResponse


class PlainJson(JSONResponse):
    """The route's `response_model` then only documents it, so a test holds the two together."""

    def render(self, content: Any) -> bytes:
        return orjson.dumps(content, option=orjson.OPT_UTC_Z)
