"""HTML from templates. Every value is escaped, and whatever a page needs is inside it."""

from base64 import b64encode
from io import BytesIO
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

_templates = Environment(loader=PackageLoader("meshrange.viz"), autoescape=True, undefined=StrictUndefined)


def render(template: str, **values: Any) -> str:
    """Fill in the named HTML template with `values`."""
    # A file name that is not valid text leaves surrogates, which UTF-8 cannot hold.
    return _templates.get_template(template).render(values).encode(errors="replace").decode()


def data_url(kind: str, content: bytes) -> str:
    """Encode content of the MIME type `kind` as a base64 data URL."""
    return f"data:{kind};base64,{b64encode(content).decode()}"


def image_url(image: Image.Image, kind: str, **options: Any) -> str:
    """Encode an image as a data URL in the format `kind`, such as "png". `options` go to Pillow's `save`."""
    image.save(encoded := BytesIO(), kind, **options)
    return data_url(f"image/{kind}", encoded.getvalue())
