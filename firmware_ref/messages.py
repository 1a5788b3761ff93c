"""From a measurement's outputs to the messages of the protocol."""

from functools import partial

import numpy as np

from firmware_ref.measuring.outputs import Manoeuvre, Ratio, Vitals, Waveform
from firmware_ref.modes import Session
from firmware_ref.uplink.outbox import Draft
from respinos_core.protocol import topics
from respinos_core.protocol.events import DeviceEvent, write_event
from respinos_core.protocol.spirometry import write_spirometry
from respinos_core.protocol.vitals import write_vitals
from respinos_core.protocol.waveform import write_waveform


def draft_of(output: Vitals | Waveform | Manoeuvre | Ratio, ts: float, session: Session) -> Draft:
    if isinstance(output, Vitals):
        return topics.VITALS, ts, write_vitals(dict(output.values))
    if isinstance(output, Waveform):
        return topics.WAVEFORM, ts, write_waveform(output.block)
    labelled = partial(write_spirometry, session=session.id, phase=session.phase)
    if isinstance(output, Ratio):
        body = labelled(fvc_l=None, fev1_l=None, pef_lps=None, ratio_pct=output.ratio_pct)
    else:
        body = labelled(
            fvc_l=output.values.fvc_l,
            fev1_l=output.values.fev1_l,
            pef_lps=output.values.pef_lps,
            ratio_pct=output.values.ratio_pct,
            volume_l=np.asarray(output.volume_l),
            flow_lps=np.asarray(output.flow_lps),
            fs_hz=output.fs_hz,
        )
    return topics.SPIROMETRY, ts, body


def event_draft(event: DeviceEvent, ts: float) -> Draft:
    return topics.EVENTS, ts, write_event(event)


def session_end(session: Session, ts: float) -> Draft:
    ended = DeviceEvent(
        "session_end", session=session.id, mode=session.mode, started_at=session.started_at
    )
    return event_draft(ended, ts)
