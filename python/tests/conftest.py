"""The fixtures that several files of tests share."""

import os

import pytest

# An S3 client must find no real credentials, and must not ask a cloud's metadata service for any. This is set here so
# that the workers of the cluster inherit it.
for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
    del os.environ[name]
os.environ.update(AWS_EC2_METADATA_DISABLED="true", AWS_CONFIG_FILE=os.devnull, AWS_SHARED_CREDENTIALS_FILE=os.devnull)


@pytest.fixture(scope="module")
def client():
    """Returns the client of a real Dask cluster on the loopback address."""
    from distributed import Client, LocalCluster

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        yield client
