"""Reading a .vtu file with meshio."""
import base64
import re
from unittest import mock

import meshio


def read_vtu(filename):
    """meshio 5.3 joins raw arrays in base64, and expects the decoder to stop at the padding of each. That of recent Pythons goes on."""
    decode = base64.b64decode
    with mock.patch("base64.b64decode", lambda text: decode(re.match("[^=]*=*", text)[0])):
        return meshio.read(filename)
