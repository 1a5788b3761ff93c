import pytest

from tests.support.case import MAN, add_results

FHIR = "http://respinos.test/fhir"


@pytest.fixture
def fhir():
    """`await fhir(client, path, **params)` gives the resource that a GET answers with."""

    async def get(client, path, expected=200, /, **params):
        url = path if path.startswith(FHIR) else f"{FHIR}/{path}"
        answer = await client.get(url, params=params or None)
        assert answer.status_code == expected, answer.text
        assert answer.headers["content-type"] == "application/fhir+json"
        return answer.json()

    return get


@pytest.fixture
def find(fhir):
    """`await find(client, kind, **params)` gives the resources of every page."""

    async def search(client, kind, **params):
        bundle, found = await fhir(client, kind, **params), []
        while True:
            found += [entry["resource"] for entry in bundle.get("entry", ())]
            links = {link["relation"]: link["url"] for link in bundle["link"]}
            if "next" not in links:
                return found
            bundle = await fhir(client, links["next"])

    return search


@pytest.fixture
async def man(admin, backend, add_patient, clinician):
    """The id of a patient with results of every kind."""
    fields = {"name": "Zoë\n<b>\x01", "simulated": True, "clinician_ids": [clinician.id]}
    patient = await add_patient(**MAN, **fields)
    await add_results(backend, admin, patient["id"])
    return patient["id"]
