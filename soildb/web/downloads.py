"""Responses that a browser saves, or shows as a picture."""

import io
import zipfile
from pathlib import Path
from urllib.parse import quote

from fastapi.responses import Response


def attachment(content: bytes | str, name: str, media_type: str = "application/octet-stream") -> Response:
    quoted = quote(name)
    naming = f'filename="{name}"' if quoted == name else f"filename*=utf-8''{quoted}"
    return Response(content, media_type=media_type, headers={"content-disposition": f"attachment; {naming}"})


def zipped(folder: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.iterdir()):
            archive.write(path, path.name)
    return content.getvalue()


def svg(picture: bytes) -> Response:
    return Response(picture, media_type="image/svg+xml")
