"""The routes for signing in, and for people, tokens and the access log."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from arraycenter.accounts import api, sign_in_views, views

router = SimpleRouter()
router.register("people", api.PersonApi, "api-person")
router.register("tokens", api.TokenApi, "api-token")
router.register("access-log", api.AccessApi, "api-access")

urlpatterns = [
    path("sign-in/", sign_in_views.sign_in, name="sign-in"),
    path("sign-in/reset/", sign_in_views.forgotten, name="reset"),
    path("sign-out/", sign_in_views.sign_out, name="sign-out"),
    path("welcome/<str:secret>/", sign_in_views.welcome, name="welcome"),
    path("password/", sign_in_views.password, name="password"),
    path("people/", views.people, name="people"),
    path("people/new/", views.person, name="new-person"),
    path("people/<int:pk>/", views.person, name="person"),
    path("people/tokens/", views.tokens, name="tokens"),
    path("people/tokens/new/", views.new_token, name="new-token"),
    path("people/tokens/<int:pk>/", views.token, name="token"),
    path("people/access-log/", views.access_log, name="access-log"),
    path("api/v1/", include(router.urls)),
]
