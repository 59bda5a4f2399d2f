import numpy as np
import pytest

from cloudradar.model.errors import InputError
from cloudradar.sim import files
from cloudradar.sim.files.interpretation import Interpretation
from cloudradar.sim.files.text.decoding import decode
from cloudradar.sim.files.traces.keys import TraceKeys

READERS = [
    files.read_toml,
    files.read_graphml,
    files.read_record,
    lambda path: files.read_trace(path, 2, TraceKeys(), Interpretation()),
    lambda path: files.read_covariances(path, 3, 2),
    lambda path: files.read_waveform(path, 3),
]
GRAPH = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key id="c" for="edge" attr.name=" Capacity " attr.type="double"><default>5</default></key>
<key id="k" for="all" attr.name="kind" attr.type="string"><default>wire</default></key>
<key id="e" for="edge" attr.name="description" attr.type="string"><default/></key>
<key id="label" for="node" attr.name="Label" attr.type="string"/>
<key id="g" for="node" yfiles.type="nodegraphics"/>
<graph edgedefault="undirected">
<node id="n0"><data key="label"> Köln </data></node>
<node id="group" yfiles.foldertype="group"><graph><node id="n1"><data key="g"><y:ShapeNode>
<y:NodeLabel>fusion</y:NodeLabel></y:ShapeNode></data></node></graph></node>
<node id=" n2"/>
<edge id="e" source="n2" target="n1"><data key="c">2.5</data></edge>
<edge id="e" source="n0" target="n1"><data key="c"/><data key="k"> radio </data></edge>
<edge id="e" source="n0" target="n1"><data key="c">0</data></edge>
</graph></graphml>"""


@pytest.fixture
def write(tmp_path):
    def write_file(content):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_in_every_form(write, mark, encoding):
    path = write(f"{mark}time µs 雷达\r\n1\r2\n".encode(encoding))
    assert decode(path.read_bytes()) == "time µs 雷达\n1\n2\n"


def test_a_legacy_code_page(write):
    assert decode("Köln – 5 €".encode("cp1252")) == "Köln – 5 €"


@pytest.mark.parametrize("read", READERS)
def test_files_that_no_reader_can_use(read, write, tmp_path):
    def refuses(path, cause):
        with pytest.raises(InputError, match=cause) as caught:
            read(path)
        assert str(caught.value).count(str(path)) == 1

    refuses(tmp_path / "absent", "no such file")
    refuses(tmp_path, "folder")
    refuses(write(""), "empty")
    refuses(write("\ufeff \n"), "empty")
    refuses(write(np.random.default_rng(0).bytes(2000)), "binary")
    refuses(write("a = 1".encode("utf-16")[:-1]), "cut short")
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**28 + 1)
    refuses(tmp_path / "huge", r"limit is \d+ MiB")


def test_toml_from_windows(write):
    text = "[Fading]\r\nfile\xa0= 'data\\new\xa0.csv'\r\nlist = [1,2,3]  # not [0,5, 0,25]\r\n"
    expected = {"Fading": {"file": "data\\new\xa0.csv", "list": [1, 2, 3]}}
    assert files.read_toml(write(text.encode("utf-16"))) == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pfa = 0,01", "line 2 .*`pfa = 0,01`.*decimal point"),
        ("var = [0,5, 0,25]", "line 2 .*decimal commas"),
        ("kind = “mac”", "line 2 .*typographic quotes"),
        ("kind = mac  # the “usual”", "line 2 .*in quotes"),
        ("on = True", "lower case"),
        ("pfa = .01", "digit on each side"),
        ("power_db = 15 dB", "number alone"),
        ("seed = 2", "only once"),
        ("var = [1, 2", "end of the file, line 2"),
        (r'file = "C:\Users\me.csv"', "line 2 .*forward slashes"),
        (r'fading.file = "data\new.csv"', r"fading\.file.*forward slashes"),
        pytest.param("a = " + "[" * 5000, "nested", id="deep"),
    ],
)
def test_toml_faults_are_explained(write, line, message):
    with pytest.raises(InputError, match=message):
        files.read_toml(write(f"seed = 1\n{line}\n"))


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "cp850"])
def test_graphml_with_labels_groups_and_defaults(write, encoding):
    graph = files.read_graphml(write(GRAPH.replace("UTF-8", encoding).encode(encoding)))
    assert graph.labels == {"n0": "Köln", "n1": "fusion", "n2": "n2"}
    assert [(edge.source, edge.target, edge.attributes) for edge in graph.edges] == [
        ("n2", "n1", {"capacity": "2.5", "kind": "wire"}),
        ("n0", "n1", {"capacity": "5", "kind": "radio"}),
        ("n0", "n1", {"capacity": "0", "kind": "wire"}),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<graphml ", '<!DOCTYPE g [<!ENTITY a "b">]><graphml ', "DOCTYPE"),
        ("</graph></graphml>", "", "not well-formed.*line 16"),
        ('source="n2"', 'source="n9"', "`n9`, is no node"),
        ('<data key="k">', '<data key="z">', "`z`, which is not declared"),
        ("</graphml>", "<graph/></graphml>", "2 graphs"),
    ],
)
def test_graphml_faults_are_named(write, old, new, message):
    with pytest.raises(InputError, match=message):
        files.read_graphml(write(GRAPH.replace(old, new)))
