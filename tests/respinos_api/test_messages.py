"""The chat."""


async def unread(client):
    return [count["unread"] for count in (await client.get("/messages/unread")).json()["items"]]


async def test_messages_keep_their_order_and_text_and_count_as_unread_for_the_others(
    clinician, patient_user, patient
):
    path, texts = f"/patients/{patient['id']}/messages", ["<b>=1</b>", "two\nlines", "🫁"]
    sent = [(await patient_user.post(path, json={"text": text})).json() for text in texts]
    assert (await unread(clinician), await unread(patient_user)) == ([3], [])
    await clinician.post(f"{path}/read", json={"up_to": sent[1]["id"]})
    items = (await clinician.get(path)).json()["items"]
    assert [message["text"] for message in items] == texts
    assert [message["unread"] for message in items] == [False, False, True]
    await clinician.post(f"{path}/read")
    assert await unread(clinician) == []
    assert (await clinician.post(path, json={"text": " \n"})).status_code == 422


async def test_a_run_of_messages_makes_one_notice_until_it_is_read(
    clinician, patient_user, patient, db
):
    path = f"/patients/{patient['id']}/messages"
    for _ in range(2):
        await clinician.post(f"{path}/read")
        for _ in range(3):
            await patient_user.post(path, json={"text": "I feel worse"})
    notices = await db.notifications.find().sort("created_at").to_list(None)
    assert [notice["user_id"] for notice in notices] == [clinician.id] * 2
    assert [notice["read_at"] is None for notice in notices] == [False, True]
    assert "worse" not in repr(notices)


async def test_unread_counts_leave_with_the_patient(admin, clinician, patient_user, patient):
    await patient_user.post(f"/patients/{patient['id']}/messages", json={"text": "Hello"})
    await admin.patch(f"/patients/{patient['id']}", json={"clinician_ids": []})
    assert await unread(clinician) == []
