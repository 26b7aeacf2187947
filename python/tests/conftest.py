import os
import random
import shutil
import sysconfig

import networkx as nx
import pytest

import volley


@pytest.fixture(scope="session")
def command():
    """The command that the wheel installs."""
    return shutil.which("volley", path=os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]))


@pytest.fixture(scope="session")
def roads():
    """A weighted directed graph whose vertices 0, 17 and 39 have no edge."""
    generator = random.Random(1)
    graph = nx.DiGraph()
    graph.add_nodes_from(range(40))
    joined = [vertex for vertex in graph if vertex not in (0, 17, 39)]
    for _ in range(120):
        graph.add_edge(*generator.sample(joined, 2), weight=generator.randint(1, 40) / 4)
    return graph


@pytest.fixture(scope="module")
def ring():
    """Its distances have 9 million rows, far more than a job holds unread."""
    with volley.Graph(nx.cycle_graph(3000)) as graph:
        yield graph
