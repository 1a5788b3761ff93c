"""A patient whose readings a test decides."""

import time

from tests.support import wait_until
from tests.support.mqtt import Peer

NORMAL = {"SP02": 98, "HR": 70, "RR": 14, "T": 36.6}


class Bed:
    def __init__(self, stack, name, **fields):
        self.stack, self.name = stack, name
        self.id = stack.add_patient(name=name, **fields)["id"]
        self.path = f"patients/{self.id}"
        self._device = None
        # With no delay, a test need not wait out the ten seconds of a breach.
        limits = {kind: {"delay_s": 0} for kind in ("spo2_low", "hr_high")}
        limits["device_silent"] = {"delay_s": 3600}
        stack.admin.patch(f"/{self.path}/limits", json=limits).raise_for_status()

    def measure(self, ago_s=0, **values):
        body = {"payload": NORMAL | values, "ts": time.time() - ago_s}
        self.stack.admin.post(f"/{self.path}/readings", json=body).raise_for_status()

    def publish(self, channel, body):
        """Sends as the patient's device, which is registered on first use."""
        if self._device is None:
            mqtt = self.stack.add_device(self.id, name=self.name)["mqtt"]
            self._device = Peer.of(mqtt), mqtt["topic"]
        peer, topic = self._device
        peer.publish(f"{topic}/{channel}", body)

    def get(self, resource=""):
        return self.stack.admin.get(f"/{self.path}{resource}").raise_for_status().json()

    def alerts(self):
        return self.stack.admin.get("/alerts", params={"patient_id": self.id}).json()["items"]

    def worsen(self, spo2=88):
        self.measure(SP02=spo2)
        return wait_until(self.alerts, what="an alert")[0]

    def row(self, page):
        return page.locator(f'.ward-row[data-key="{self.id}"]')

    def discharge(self):
        if self._device:
            self._device[0].close()
        self.stack.admin.delete(f"/{self.path}")
