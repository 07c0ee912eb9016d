import pytest

from arraycenter.web.wsgi import application


@pytest.mark.parametrize("parameter", ["charset*=bogus''%41", "charset*=utf-8''%00"])
def test_a_content_type_that_django_cannot_read_is_refused(rf, parameter):
    statuses = []
    environ = rf.get("/healthz").environ | {"CONTENT_TYPE": f"text/plain; {parameter}"}
    application()(environ, lambda status, _: statuses.append(status))
    assert statuses == ["400 Bad Request"]
