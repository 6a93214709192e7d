import shutil
import subprocess

import pytest


@pytest.fixture
def network():
    from support.network import Network  # here, since pytest cannot skip a conftest.py

    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("this needs the commands ip and nft")
    network = Network()
    try:
        try:
            network.build([*"abcd", "base"])
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces cannot be made here: {error.stderr.decode().strip()}")
        yield network
    finally:
        network.close()
