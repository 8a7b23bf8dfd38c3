import pytest

import decomp
from decomp.model.files.reader import ModelFile


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes, and gives the path."""

    def write(content, name="model.toml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(file):
    """The model as it is declared, whether or not its equations can be solved."""
    return lambda content: ModelFile(file(content)).model()


@pytest.fixture
def refusal(file):
    """The message with which `load` refuses a file."""

    def message(content):
        path = file(content)
        with pytest.raises(decomp.ModelError) as caught:
            decomp.load(path)
        assert str(caught.value).startswith(str(path))
        return str(caught.value)

    return message
