"""Files on an order: taking them in, and handing them out so that no browser runs them."""

import hashlib
import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.http import FileResponse, Http404

from arraycenter import history
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, quoted
from arraycenter.home import write_whole
from arraycenter.locks import Lock, acquire_lock
from arraycenter.wording import printable
from maintenance import orders
from maintenance.models import Attachment

MAX_BYTES = 20 * 2**20
MAX_AT_ONCE = 5
MAX_PER_ORDER = 100
LIMITS = f"Up to {MAX_AT_ONCE} at a time, of {MAX_BYTES >> 20} MB each."

_PICTURES = ("JPEG", "PNG", "WEBP", "GIF")
_PREVIEW = (480, 480)
_MAX_DECODED_PIXELS = 30_000_000


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes
    picture: str = ""
    preview: bytes = b""


def examine(files: Sequence[UploadedFile]) -> list[Upload]:
    """Read the files, check their limits and make previews of the pictures among them.

    This is slow, so call it before the transaction. Neither a file's name nor its stated type is
    believed.
    """
    if len(files) > MAX_AT_ONCE:
        raise FieldRefusal("attached", f"send up to {MAX_AT_ONCE} files at a time")
    uploads = []
    for file in files:
        name = printable(file.name or "")[-200:] or "file"
        if not file.size:
            raise FieldRefusal("attached", f"{quoted(name)} is empty")
        if file.size > MAX_BYTES:
            raise FieldRefusal("attached", f"{quoted(name)} is larger than {MAX_BYTES >> 20} MB")
        content = file.read()
        uploads.append(Upload(name, content, *_as_picture(content)))
    return uploads


@transaction.atomic
def attach(order_id: int, uploads: Sequence[Upload], actor: Actor) -> list[Attachment]:
    """Attach the uploads to an order and return them. One that it has is not added again."""
    order, stored = orders.locked(order_id), []
    for upload in uploads:
        digest = hashlib.sha256(upload.content).hexdigest()
        attachment = order.attachments.filter(sha256=digest).first()
        if attachment is None:
            if order.attachments.count() >= MAX_PER_ORDER:
                raise FieldRefusal("attached", f"an order holds up to {MAX_PER_ORDER} files")
            attachment = Attachment(
                order=order,
                author=actor.name,
                name=upload.name,
                size=len(upload.content),
                sha256=digest,
                picture=upload.picture,
            )
            history.save(attachment, actor)
        stored.append(attachment)
    for attachment, upload in zip(stored, uploads, strict=True):
        attachment.path.parent.mkdir(exist_ok=True)
        write_whole(attachment.path, upload.content)
        if upload.preview:
            write_whole(attachment.preview_path, upload.preview)
    return stored


@transaction.atomic
def remove(attachment: Attachment, actor: Actor) -> None:
    history.delete(attachment, actor)
    transaction.on_commit(partial(_discard, attachment))


def respond(attachment: Attachment, *, preview: bool = False) -> FileResponse:
    """Return the file as a response: a picture to be shown, or else a plain download."""
    picture_type = "image/jpeg" if preview else attachment.picture
    try:
        file = (attachment.preview_path if preview else attachment.path).open("rb")
    except FileNotFoundError:
        raise Http404("This file is not in the service's data folder.") from None
    return FileResponse(
        file,
        as_attachment=not picture_type,
        filename=attachment.name,
        content_type=picture_type or "application/octet-stream",
        headers={
            "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; sandbox",
            "X-Content-Type-Options": "nosniff",
            "Cache-Control": "private, max-age=600",
        },
    )


@transaction.atomic
def _discard(attachment: Attachment) -> None:
    # Under the lock, since someone may be attaching the same bytes to another order.
    acquire_lock(Lock.WORK_ORDERS)
    if not Attachment.objects.filter(sha256=attachment.sha256).exists():
        attachment.path.unlink(missing_ok=True)
        attachment.preview_path.unlink(missing_ok=True)


def _as_picture(content: bytes) -> tuple[str, bytes]:
    """Return the media type and a small upright JPEG, both empty if this is no picture."""
    from PIL import Image, ImageOps

    try:
        with Image.open(io.BytesIO(content), formats=_PICTURES) as image:
            # Some cameras write MPO, which is a JPEG with more frames after it.
            kind = "jpeg" if image.format == "MPO" else str(image.format).lower()
            image.draft("RGB", _PREVIEW)
            if image.width * image.height > _MAX_DECODED_PIXELS:
                return "", b""
            image.thumbnail(_PREVIEW)
            small = io.BytesIO()
            ImageOps.exif_transpose(image).convert("RGB").save(small, "JPEG", quality=80)
    except Exception:  # Pillow's decoders raise many kinds. The file is then kept as a download.
        return "", b""
    return f"image/{kind}", small.getvalue()
