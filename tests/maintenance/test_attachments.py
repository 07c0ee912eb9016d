import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from maintenance import attachments
from maintenance.models import Attachment, WorkOrder

pytestmark = pytest.mark.usefixtures("array")
SCRIPT = b"<svg xmlns='http://www.w3.org/2000/svg'><script>alert(1)</script></svg>"


def photo():
    """As a phone held upright writes it: lying on its side, with a note to turn it."""
    file, turn = io.BytesIO(), Image.Exif()
    turn[0x0112] = 6
    Image.new("RGB", (1200, 600)).save(file, "JPEG", exif=turn)
    return file.getvalue()


def file_with(client, *files):
    uploads = [SimpleUploadedFile(name, content, "image/jpeg") for name, content in files]
    return client.post("/work-orders/new/", {"title": "Lid", "attached": uploads})


def test_a_photo_is_shown_upright_and_only_to_those_signed_in(person, client):
    file_with(person("maintainer"), ("lid.html", photo()))
    address = Attachment.objects.get().get_absolute_url()
    whole = person("viewer").get(address)
    assert (whole["Content-Type"], whole.getvalue()) == ("image/jpeg", photo())
    preview = person("viewer").get(f"{address}preview/").getvalue()
    assert Image.open(io.BytesIO(preview)).size == (240, 480)
    assert client.get(address).status_code == client.get(f"{address}preview/").status_code == 302
    assert client.get(f"/api/v1{address}").status_code == 401


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("name", "content"),
    [("a.svg", SCRIPT), ('../b".jpg', SCRIPT), ("c.gif", b"GIF89a" + SCRIPT), ("d.jpg", None)],
)
def test_anything_else_is_a_download(person, name, content):
    client = person("maintainer")
    file_with(client, (name, content or photo()[:100]))
    answer = client.get(Attachment.objects.get().get_absolute_url())
    assert answer.getvalue()
    assert answer["Content-Type"] == "application/octet-stream"
    assert answer["Content-Disposition"].startswith("attachment;")
    assert answer["X-Content-Type-Options"] == "nosniff"
    assert "sandbox" in answer["Content-Security-Policy"]


@pytest.mark.one_database
def test_a_file_over_the_limit_files_nothing_and_keeps_the_words(person, home):
    large = ("film.mov", bytes(attachments.MAX_BYTES + 1))
    answer = file_with(person("maintainer"), ("a.txt", b"a"), large)
    assert "larger than 20 MB" in answer.text
    assert 'value="Lid"' in answer.text
    assert not WorkOrder.objects.exists()
    assert not (home / "attachments").exists()


def test_a_shared_file_stays_until_its_last_order_lets_go(
    api, person, django_capture_on_commit_callbacks
):
    client = api("maintainer")
    for _ in range(2):
        order = client.post("/api/v1/work-orders/", {"title": "Lid"}).json()
        for _ in range(2):
            body = {"file": SimpleUploadedFile("notes.txt", b"notes")}
            sent = client.post(f"/api/v1/work-orders/{order['id']}/attachments/", body, "multipart")
    assert client.get(f"/api/v1/attachments/{sent.json()['id']}/").getvalue() == b"notes"
    remains = []
    for attachment in Attachment.objects.all():
        with django_capture_on_commit_callbacks(execute=True):
            person("maintainer").post(f"{attachment.get_absolute_url()}remove/")
        remains.append(attachment.path.exists())
    assert remains == [True, False]
