"""Names a download after a patient, whatever their name holds."""

import re
import unicodedata
from urllib.parse import quote


def attachment(patient_name: str, ending: str) -> dict[str, str]:
    """The RFC 6266 header for `<name>-<ending>`, with a plain ASCII name for older clients."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", patient_name))
    stem = "-".join(words)[:60] or "patient"
    plain = unicodedata.normalize("NFKD", stem).encode("ascii", "ignore").decode()
    plain = "-".join(re.findall(r"\w+", plain)) or "patient"
    return {
        "Content-Disposition": f'attachment; filename="{plain}-{ending}"; '
        f"filename*=UTF-8''{quote(f'{stem}-{ending}')}"
    }
