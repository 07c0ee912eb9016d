"""The routes of the pages and endpoints about waveforms."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from waveforms import api
from waveforms.edas3 import api as edas3_api
from waveforms.edas3 import views as edas3
from waveforms.fdsn import views as fdsn
from waveforms.gcf import api as gcf_api
from waveforms.mapping import api as mapping_api
from waveforms.mapping import views as mapping
from waveforms.views import calendar as maps
from waveforms.views import gaps, lists, never_seen, sources

router = SimpleRouter()
router.register("archives", api.ArchiveApi, "api-archive")
router.register("seedlink-servers", api.ServerApi, "api-seedlink-server")
router.register("waveform-days", api.DayApi, "api-waveform-day")
router.register("code-rules", mapping_api.CodeRuleApi, "api-code-rule")
router.register("gcf-streams", gcf_api.GcfStreamApi, "api-gcf-stream")
router.register("file-problems", api.FileProblemApi, "api-file-problem")

pages = [
    path("", maps.array, name="waveforms"),
    path("gaps/", gaps.queue, name="gaps"),
    path("gaps/explain/", gaps.explain, name="explain-gap"),
    path("gaps/limit/", gaps.set_long_gap_limit, name="long-gap-limit"),
    path("live/", lists.live, name="live-data"),
    path("days/", lists.days, name="waveform-days"),
    path("files/", lists.files, name="waveform-files"),
    path("unmatched/", lists.unmatched, name="unmatched-data"),
    path("unmatched/never-seen/", never_seen.decide, name="decide-never-seen"),
    path("sources/", sources.page, name="waveform-sources"),
    path("sources/archives/new/", sources.archive, name="new-archive"),
    path("sources/archives/<int:pk>/", sources.archive, name="archive"),
    path("sources/archives/<int:pk>/scan/", sources.scan, name="scan-archive"),
    path("sources/archives/<int:pk>/close-epochs/", sources.close_epochs, name="close-epochs"),
    path("sources/servers/new/", sources.server, name="new-seedlink-server"),
    path("sources/servers/<int:pk>/", sources.server, name="seedlink-server"),
    path("codes/", mapping.page, name="code-rules"),
    path("codes/new/", mapping.edit, name="new-code-rule"),
    path("codes/<int:pk>/", mapping.edit, name="code-rule"),
    path("gcf/", mapping.page, name="gcf-streams"),
    path("gcf/new/", mapping.edit, name="new-gcf-stream"),
    path("gcf/<int:pk>/", mapping.edit, name="gcf-stream"),
    path("convert/", edas3.page, name="convert"),
    path("channels/<str:code>/gap/", gaps.gap, name="channel-gap"),
    path("channels/<str:code>/<str:text>/", gaps.day, name="channel-day"),
]
service = [
    path("", fdsn.Usage.as_view()),
    path("query", fdsn.Method.as_view(), {"method": "query"}),
    path("extent", fdsn.Method.as_view(), {"method": "extent"}),
    path("version", fdsn.Version.as_view()),
    path("application.wadl", fdsn.Wadl.as_view()),
]
urlpatterns = [
    path("waveforms/", include(pages)),
    path("stations/<str:code>/waveforms/", maps.station, name="station-waveforms"),
    path("channels/<str:code>/waveforms/", maps.channel, name="channel-waveforms"),
    path(fdsn.BASE.lstrip("/"), include(service)),
    path("api/v1/gaps/", api.GapApi.as_view()),
    path("api/v1/gaps/limit/", api.LongGapLimitApi.as_view()),
    path("api/v1/latency/", api.LatencyApi.as_view()),
    path("api/v1/unmatched/", api.UnmatchedApi.as_view()),
    path("api/v1/unmatched/never-seen/", api.NeverSeenApi.as_view()),
    path("api/v1/convert/edas3/", edas3_api.ConvertApi.as_view()),
    path(
        "api/v1/convert/edas3/<str:ticket>/", edas3_api.ConvertedApi.as_view(), name="api-converted"
    ),
    path("api/v1/", include(router.urls)),
]
