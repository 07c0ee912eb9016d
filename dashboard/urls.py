from django.urls import path

from dashboard.demo import entrance
from dashboard.views import channel, overview, station

urlpatterns = [
    path("", overview.page, name="overview"),
    path("stations/<str:code>/", station.page, name="station"),
    path("channels/<str:code>/", channel.page, name="channel"),
    path("demo/<str:secret>/", entrance.enter, name="demo"),
]
