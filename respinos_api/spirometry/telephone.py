"""Turns the recording of a telespirometer's call into one spirometry record."""

import asyncio
import hashlib
from typing import IO

from firmware_ref.signals.phone_spirometry import (
    MAX_CALL_S,
    Call,
    PhoneBlow,
    PhoneCalibration,
    UnusableCall,
    decode_call,
)

from respinos_api.problems import Invalid, TooLarge
from respinos_core.backend import Backend
from respinos_core.files.sound import open_sound
from respinos_core.files.text import FileTooLarge, UnreadableFile
from respinos_core.intake.spirometry import MOST_BLOWS_A_RECORD, accept_blow
from respinos_core.protocol.curve import integrate_flow
from respinos_core.protocol.envelope import Envelope
from respinos_core.protocol.spirometry import write_spirometry
from respinos_core.store.base import Doc


async def accept_call(
    backend: Backend,
    patient: Doc,
    device_id: str | None,
    sound: IO[bytes],
    calibration: PhoneCalibration | None,
    ended_s: float,
    session: str | None,
    phase: str,
) -> str:
    """File each blow of the call; return the record's id. The same sound twice adds nothing."""
    digest, call = await asyncio.to_thread(_decode, sound, calibration)
    # Sent again with a calibration, a call is a new test: the first had no litres.
    identity = f"{patient['_id']} {digest} {calibration} {phase}"
    session = session or hashlib.blake2b(identity.encode(), digest_size=12).hexdigest()
    blows = call.blows[:MOST_BLOWS_A_RECORD]
    record_id = ""
    for number, blow in enumerate(blows):
        envelope = Envelope(ended_s - (blows[-1].t - blow.t))
        body = _body(blow, call, session, phase)
        message_id = f"{identity} {number}"
        record_id = await accept_blow(backend, patient, device_id, message_id, envelope, body)
    return record_id


def _decode(sound: IO[bytes], calibration: PhoneCalibration | None) -> tuple[str, Call]:
    digest = hashlib.blake2b(digest_size=16)
    while chunk := sound.read(1 << 20):
        digest.update(chunk)
    sound.seek(0)
    try:
        with open_sound(sound) as opened:
            call = decode_call(opened.read(MAX_CALL_S), opened.fs_hz, calibration)
    except FileTooLarge as error:
        raise TooLarge(str(error), field="file") from None
    except (UnreadableFile, UnusableCall) as error:
        raise Invalid("file", str(error)) from None
    return digest.hexdigest(), call


def _body(blow: PhoneBlow, call: Call, session: str, phase: str) -> Doc:
    """Without a calibration the curve has a shape but no litres, so only the ratio is kept."""
    values = blow.values
    return write_spirometry(
        fvc_l=values.fvc_l if values else None,
        fev1_l=values.fev1_l if values else None,
        pef_lps=values.pef_lps if values else None,
        ratio_pct=blow.ratio_pct,
        volume_l=integrate_flow(blow.flow, call.fs_hz) if values else (),
        flow_lps=blow.flow if values else (),
        fs_hz=call.fs_hz,
        session=session,
        phase=phase,
    )
