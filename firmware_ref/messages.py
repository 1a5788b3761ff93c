"""From a measurement's outputs to the messages of the protocol."""

import numpy as np

from firmware_ref.measuring.outputs import Manoeuvre, Vitals, Waveform
from firmware_ref.modes import Session
from firmware_ref.uplink.outbox import Draft
from respinos_core.protocol import topics
from respinos_core.protocol.events import DeviceEvent, write_event
from respinos_core.protocol.spirometry import write_spirometry
from respinos_core.protocol.vitals import write_vitals
from respinos_core.protocol.waveform import write_waveform


def draft_of(output: Vitals | Waveform | Manoeuvre, ts: float, session: Session) -> Draft:
    if isinstance(output, Vitals):
        return topics.VITALS, ts, write_vitals(dict(output.values))
    if isinstance(output, Waveform):
        return topics.WAVEFORM, ts, write_waveform(output.block)
    values, litres = output.values, output.in_litres
    body = write_spirometry(
        fvc_l=values.fvc_l if litres else None,
        fev1_l=values.fev1_l if litres else None,
        pef_lps=values.pef_lps if litres else None,
        ratio_pct=values.ratio_pct,
        volume_l=np.asarray(output.volume_l if litres else ()),
        flow_lps=np.asarray(output.flow_lps if litres else ()),
        fs_hz=output.fs_hz,
        session=session.id,
        phase=session.phase,
    )
    return topics.SPIROMETRY, ts, body


def event_draft(event: DeviceEvent, ts: float) -> Draft:
    return topics.EVENTS, ts, write_event(event)


def session_end(session: Session, ts: float) -> Draft:
    ended = DeviceEvent(
        "session_end", session=session.id, mode=session.mode, started_at=session.started_at
    )
    return event_draft(ended, ts)
