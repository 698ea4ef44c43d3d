"""Why a request failed, in words for the reviewer and with the HTTP status to send."""

from http import HTTPStatus

from detectors.errors import SockwatchError
from state.rocks import StorageError
from streams.link.view import UnknownAccount


class HttpError(SockwatchError):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = HTTPStatus(status)


def not_found(message: str) -> HttpError:
    return HttpError(HTTPStatus.NOT_FOUND, message)


def invalid(message: str) -> HttpError:
    return HttpError(HTTPStatus.BAD_REQUEST, message)


def forbidden(message: str) -> HttpError:
    return HttpError(HTTPStatus.FORBIDDEN, message)


def unavailable(message: str) -> HttpError:
    """Asking again a little later may well work."""
    return HttpError(HTTPStatus.SERVICE_UNAVAILABLE, message)


def status_of(error: SockwatchError) -> HTTPStatus:
    match error:
        case HttpError():
            return error.status
        case UnknownAccount():
            return HTTPStatus.NOT_FOUND
        case StorageError():
            return HTTPStatus.INTERNAL_SERVER_ERROR
    return HTTPStatus.BAD_REQUEST
