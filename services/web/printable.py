"""A report as a response."""

from fastapi.responses import HTMLResponse

# A report is one file, with its style and figures inside it. It runs no script.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


def printable(page: str) -> HTMLResponse:
    return HTMLResponse(page, headers={"content-security-policy": _POLICY})
