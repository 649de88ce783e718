"""The set-up of a container, through Testcontainers' own code. Docker's client is a mock."""

from contextlib import nullcontext
from unittest.mock import MagicMock

import pytest
import servers
from docker.models.containers import _create_container_args
from testcontainers.community.neo4j import Neo4jContainer
from testcontainers.core.config import ConnectionMode


@pytest.fixture
def docker(monkeypatch):
    client = MagicMock()
    client.run.return_value = client.create.return_value
    client.create.return_value.status = "running"
    client.get_connection_mode.return_value = ConnectionMode.docker_host
    client.host.return_value, client.port.return_value = "127.0.0.1", "49999"
    monkeypatch.setattr("testcontainers.core.container.DockerClient", lambda **_: client)
    monkeypatch.setattr(Neo4jContainer, "_connect", lambda _: None)
    monkeypatch.setattr(servers, "docker_answers", lambda: True)
    monkeypatch.setattr(servers, "from_maven", nullcontext)  # which gives the folder, and no server
    monkeypatch.delenv("NLS_TEST_NEO4J_URI", raising=False)
    monkeypatch.setenv("NLS_NEO4J_VERSION", "2026.08.1")
    return client


@pytest.mark.filterwarnings("error:no container")
def test_the_container_is_private_and_is_removed(docker, tmp_path):
    with servers.any_server(tmp_path) as server:
        assert server.uri.endswith(":49999")
    [call] = docker.run.call_args_list + docker.create.call_args_list
    assert call.args[0] == "neo4j:2026.08.1"
    sent = _create_container_args(
        {"image": "neo4j", "version": "1.45", "ports": call.kwargs["ports"]}
    )
    assert sent["host_config"]["PortBindings"] == {
        "7687/tcp": [{"HostIp": "127.0.0.1", "HostPort": ""}]
    }
    settings = call.kwargs["environment"]
    assert settings["NEO4J_AUTH"] == "/".join(server.auth)
    assert settings["NEO4J_dbms_usage__report_enabled"] == "false"
    assert settings["NEO4J_server_fleet__discovery_enabled"] == "false"
    docker.create.return_value.remove.assert_called_once()


def test_maven_steps_in_if_it_cannot_start(docker, tmp_path):
    docker.run.side_effect = docker.create.side_effect = OSError("no such image")
    warning = pytest.warns(UserWarning, match="Maven is tried.*no such image")
    with warning, servers.any_server(tmp_path) as server:
        assert server == tmp_path
