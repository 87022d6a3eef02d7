from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase
from django.middleware.gzip import GZipMiddleware
from django.utils import translation
from django.utils.cache import add_never_cache_headers

Handler = Callable[[HttpRequest], HttpResponseBase]


def from_script(request: HttpRequest) -> bool:
    return any(header in request.headers for header in ("HX-Request", "Tus-Resumable", "X-Requested-With"))


class CompressPages(GZipMiddleware):
    """Leaves audio alone, since compression would break its byte ranges."""

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        if response.get("Content-Type", "").startswith(("text/", "application/json")):
            return super().process_response(request, response)
        return response


def private_pages(get_response: Handler) -> Handler:
    """Clinics share computers, so nothing about a patient may stay in the browser's cache."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        add_never_cache_headers(response)
        return response

    return middleware


def own_language(get_response: Handler) -> Handler:
    """A user's choice follows them to any computer. Without one, the browser decides."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if language := getattr(request.user, "language", ""):
            translation.activate(language)
        return get_response(request)

    return middleware
