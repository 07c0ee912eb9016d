"""Adding and editing watched folders and mailboxes."""

from django import forms

from arraycenter.hooks import file_kinds
from arraycenter.web.editing import Editor
from remote import sources
from remote.models import Folder, Mailbox

_SHARED_FIELDS = ["timezone", "date_order", "skip_invalid", "active"]


def _kinds() -> list[tuple[str, str]]:
    return [("", "As each file shows"), *((name, name) for name in file_kinds.names())]


class FolderForm(forms.ModelForm[Folder]):
    kind = forms.ChoiceField(
        choices=_kinds,
        required=False,
        help_text="Without one, whoever can write to the folder can change any kind of record.",
    )

    class Meta:
        model = Folder
        fields = ["path", "kind", "station", "settle_s", *_SHARED_FIELDS]


class MailboxForm(forms.ModelForm[Mailbox]):
    password = forms.CharField(
        required=False,
        strip=False,
        max_length=500,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text="It is never shown, but backups hold it. Leave it empty to keep the stored one.",
    )

    class Meta:
        model = Mailbox
        fields = [
            *("host", "security", "port", "username", "password", "folder", "senders"),
            *("every_minutes", *_SHARED_FIELDS),
        ]
        widgets = {
            "senders": forms.Textarea({"rows": 5, "placeholder": "sm12@example.org XX.SM12"})
        }


FOLDERS = Editor("watched folder", FolderForm, "sources", sources.save_folder)
MAILBOXES = Editor("mailbox", MailboxForm, "sources", sources.save_mailbox)
