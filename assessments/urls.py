from django.contrib.auth import views as auth
from django.urls import include, path

from assessments.views import accounts, clip_page, clips, experiments, joining, observers, reports, uploads, viewing

_EXPERIMENT = [
    path("", experiments.overview, name="experiment"),
    path("settings/", experiments.edit_settings, name="settings"),
    path("state/", experiments.change_state, name="change-state"),
    path("preview/", experiments.preview, name="preview"),
    path("copy/", experiments.copy, name="copy"),
    path("delete/", experiments.delete, name="delete"),
    path("uploads/", uploads.begin, name="upload"),
    path("uploads/<int:upload_id>/", uploads.chunk, name="upload-chunk"),
    path("sources/<int:source_id>/remove/", clips.remove_source, name="remove-source"),
    path("clips/", clips.index, name="clips"),
    path("clips/pairing/", clips.save_pairing, name="pairing"),
    path("clips/<int:clip_id>/", clip_page.show, name="clip"),
    path("clips/<int:clip_id>/playback", clip_page.playback_copy, name="playback-copy"),
    path("clips/<int:clip_id>/file", clip_page.original, name="clip-file"),
    path("clips/<int:clip_id>/remove/", clips.remove_clip, name="remove-clip"),
    path("thumbnails/<slug:sha256>.jpg", clips.thumbnail, name="thumbnail"),
    path("jobs/retry/", clips.retry, name="retry"),
    path("jobs/<int:job_id>/retry/", clips.retry, name="retry"),
    path("jobs/<int:job_id>/raw-format/", clips.raw_format, name="raw-format"),
    path("link/", observers.change_link, name="change-link"),
    path("link/qr.svg", observers.qr_code, name="qr-code"),
    path("observers/", observers.index, name="observers"),
    path("observers/invite/", observers.invite, name="invite"),
    path("observers/links.csv", observers.links, name="personal-links"),
    path("observers/<int:observer_id>/", observers.show, name="observer"),
    path("observers/<int:observer_id>/qr.svg", observers.qr_code, name="qr-code"),
    path("observers/<int:observer_id>/change/", observers.change, name="change-observer"),
    path("report/", reports.show, name="report"),
    path("report/<str:name>", reports.download, name="download"),
]
_OBSERVER = [
    path("", joining.watch, name="watch"),
    path("state", viewing.state, name="viewing-state"),
    path("problem", viewing.problem, name="viewing-problem"),
    path("trials/<slug:key>/start", viewing.start, name="trial-start"),
    path("trials/<slug:key>/vote", viewing.vote, name="trial-vote"),
    path("trials/<slug:key>/void", viewing.void, name="trial-void"),
    path("trials/<slug:key>/media/<slug:slot>", viewing.media, name="trial-media"),
]
urlpatterns = [
    path("", experiments.home, name="home"),
    path("demo/", experiments.make_demo, name="make-demo"),
    path("experiments/new/", experiments.new, name="new-experiment"),
    path("experiments/<int:experiment_id>/", include(_EXPERIMENT)),
    path("join/<slug:token>/", joining.join, name="join"),
    path("watch/<slug:token>/", include(_OBSERVER)),
    path("first-account/<slug:token>/", accounts.first_account, name="first-account"),
    path("sign-in/", auth.LoginView.as_view(template_name="accounts/sign_in.html"), name="sign-in"),
    path("sign-out/", auth.LogoutView.as_view(), name="sign-out"),
]
