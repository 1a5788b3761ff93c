"""Structured logs: one JSON object a line, with no secret or health data."""

import logging
import traceback

import orjson

from respinos_core.clock import to_datetime

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class JsonFormatter(logging.Formatter):
    """Writes the message and its `extra` fields."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": to_datetime(record.created),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{key: value for key, value in vars(record).items() if key not in _STANDARD_FIELDS},
        }
        if record.exc_info and record.exc_info[0]:
            # An error's own text can quote the document it failed on, so only its place is kept.
            line["error"] = record.exc_info[0].__name__
            frames = traceback.extract_tb(record.exc_info[2])
            line["trace"] = [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames]
        return orjson.dumps(line, default=str, option=orjson.OPT_UTC_Z).decode()


def configure(level: str = "INFO") -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    # At lower levels these libraries log whole commands, URLs with secrets, and frames.
    for name in ("pymongo", "urllib3", "websockets", "python_multipart"):
        logging.getLogger(name).setLevel(logging.WARNING)
    logging.getLogger("apprise").setLevel(logging.CRITICAL)
