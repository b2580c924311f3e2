from functools import partial

import pytest

from tests.shop.models import import_plain


@pytest.fixture
def shop(tmp_path):
    return partial(import_plain, tmp_path)
