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
from respinos_api.problems import Conflict, Invalid, TooLarge
from respinos_api.spirometry import service
from respinos_api.spirometry.schemas import CallForm, CallRecord
from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.files.sound import open_sound
from respinos_core.files.text import FileTooLarge, UnreadableFile
from respinos_core.intake.spirometry import MOST_BLOWS_A_RECORD, accept_blow
from respinos_core.protocol.curve import integrate_flow
from respinos_core.protocol.envelope import CLOCK_TOLERANCE_S, Envelope
from respinos_core.protocol.spirometry import write_spirometry
from respinos_core.store import devices, records
from respinos_core.store.base import Database, Doc, derived_id

_CALIBRATIONS = ("hz_per_lps", "tilt_span_lps")


async def accept_call(backend: Backend, patient: Doc, form: CallForm) -> CallRecord:
    """File the blows of a call as one test. The same sound twice adds nothing."""
    now_s = clock.now().timestamp()
    ended_s = form.ts.timestamp() if form.ts else now_s
    if ended_s > now_s + CLOCK_TOLERANCE_S:
        raise Invalid("ts", "must not be in the future")
    device = await _device(backend.db, patient, form.device_id)
    calibration = _calibration(form, device)
    digest, call = await asyncio.to_thread(_decode, form.file.file, calibration)
    # Sent again with a calibration, a call is a new test: the first had no litres.
    identity = derived_id(patient["_id"], digest, calibration if call.calibrated else None)
    # Without litres, only the decoder can tell which blow was the best.
    blows = call.blows[:MOST_BLOWS_A_RECORD] if call.calibrated else (call.best,)
    record_id = ""
    for number, blow in enumerate(blows):
        envelope = Envelope(ended_s - (blows[-1].t - blow.t))
        body = _body(blow, call, form.session or identity, form.phase)
        device_id, message_id = device["_id"] if device else None, f"{identity} {number}"
        record_id = await accept_blow(backend, patient, device_id, message_id, envelope, body)
    record = await records.get(backend.db, record_id)
    if record is None:
        raise Conflict("This call was sent before, and its record has been deleted.")
    [shown] = await service.present(backend.db, patient, [record], graphs=True)
    return CallRecord(**dict(shown), calibrated=call.calibrated, reason=call.reason)


async def _device(db: Database, patient: Doc, device_id: str | None) -> Doc | None:
    """The one that is named, or else the patient's only telespirometer."""
    own = await devices.of_patients(db, [patient["_id"]])
    if device_id is None:
        fitting = [device for device in own if device["kind"] == "telespirometer"]
        return fitting[0] if len(fitting) == 1 else None
    if named := [device for device in own if device["_id"] == device_id]:
        return named[0]
    raise Invalid("device_id", "is not one of this patient's devices")


def _calibration(form: CallForm, device: Doc | None) -> PhoneCalibration | None:
    """The form's, or else the one stored with the device."""
    stored = (device or {}).get("calibration") or {}
    for source, said in (("", dict(form)), ("calibration.", stored)):
        if given := {name: said[name] for name in _CALIBRATIONS if said.get(name) is not None}:
            try:
                return PhoneCalibration(**given)
            except (TypeError, ValueError) as error:
                cause = str(error) if isinstance(error, ValueError) else "must be a number"
                raise Invalid(source + next(iter(given)), cause) from None
    return None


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
