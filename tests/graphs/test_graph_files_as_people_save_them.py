"""Files as people have them give the right graph, or a message that names the cause."""

import bz2
import gzip
import lzma
import re
import warnings

import networkx as nx
import pytest
import scipy.io
from xopen import zstd

import dynmis
from dynmis._graphs import gather
from dynmis._tables import source

TABLE = "source,target,weight\nZoë,001,0.5\n001,Å b,1.25\nÅ b,1,2\n"
PATH = {("001", "Zoë"), ("001", "Å b"), ("1", "Å b")}


@pytest.fixture
def read(write):
    """The edges, each sorted, and the notes."""

    def read(content, name="g.txt", **options):
        with warnings.catch_warnings(record=True, action="always") as notes:
            graph = dynmis.read(write(name, content), **options)
        assert {v for edge in graph.edges for v in edge} <= set(graph.nodes)
        return {tuple(sorted(edge)) for edge in graph.edges}, " ".join(str(note.message) for note in notes)

    return read


def pairs(text):
    return {tuple(sorted(pair.split("-"))) for pair in text.split()}


SAVED_AS = {
    "clean": TABLE,
    "crlf": TABLE.replace("\n", "\r\n"),
    "cr": TABLE.replace("\n", "\r"),
    "cr cr lf": TABLE.replace("\n", "\r\r\n"),
    "no last line end": TABLE.rstrip(),
    "dos end mark": TABLE + "\x1a",
    "tabs": TABLE.replace(",", "\t"),
    "bars": TABLE.replace(",", "|"),
    "semicolons and decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "sep line": "sep=:\n" + TABLE.replace(",", ":"),
    "padded": TABLE.replace(",", " , "),
    "no-break spaces": TABLE.replace(",", "\xa0,"),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', TABLE),
    "blank rows": "\n" + TABLE.replace("\n", "\n,,\n\n"),
    "empty columns": TABLE.replace("\n", ",,\n"),
    "comments": "# made today\n% by us\n" + TABLE + "# the end\n",
    "commented header": "#" + TABLE,
    "code fence": f"```csv\n{TABLE}```\n",
    "joined": TABLE + "\ufeff" + TABLE,
    "no header": TABLE.partition("\n")[2],
    "other header": TABLE.replace("source,target", "doc_a,doc_b"),
    "columns reversed": "\n".join(",".join(line.split(",")[::-1]) for line in TABLE.splitlines()),
    "pandas index": "".join(f"{i or ''},{line}\n" for i, line in enumerate(TABLE.splitlines())),
    "R row names": "".join(f'"{i}",' * bool(i) + f"{line}\n" for i, line in enumerate(TABLE.splitlines())),
    **{name: TABLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{packer.__name__: packer.compress(TABLE.encode()) for packer in (gzip, bz2, lzma)},
    "zstd": zstd.compress(TABLE.encode()),
    "two streams": bz2.compress(TABLE[:25].encode()) + bz2.compress(TABLE[25:].encode()),
    "packed twice": gzip.compress(gzip.compress(TABLE.encode("utf-16"))),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("block", [33, 1 << 20])
def test_every_way_of_saving_gives_the_same_graph(read, monkeypatch, way, block):
    monkeypatch.setattr(source, "_BLOCK", block)
    assert read(SAVED_AS[way], where="3>0" if way == "no header" else "weight>0") == (PATH, "")


@pytest.mark.parametrize(
    ("content", "expected", "note"),
    [
        ("a b\nb c\n", "a-b b-c", ""),
        ("a b\nb\tc\n  c   d  \n", "a-b b-c c-d", ""),
        ("a b 0,5\nb c 1,5\n", "a-b b-c", ""),
        ("a,b,x;y\nb,c,z;w\n", "a-b b-c", "separated by commas"),
        ("gi|1,gi|2\ngi|2,gi|3\n", "gi|1-gi|2 gi|2-gi|3", ""),
        ("0,0 0,1\n0,1 1,1\n", "0,0-0,1 0,1-1,1", "separated by spaces"),
        ("a b {}\nb c {'weight': 3, 'x': 1}\n", "a-b b-c", ""),
        ("a b # first\nb c\n", "a-b b-c", ""),
        ("a b\nb c 0.5\n", "a-b b-c", ""),
        ("doc1 doc2\ndoc3 doc4\n", "doc1-doc2 doc3-doc4", ""),
        ("u v\nw x\n", "u-v w-x", ""),
        ("u v\n1 2\n", "1-2", ""),
        ("host guest\n1 2\n", "1-2", "taken as a header"),
        ("id1 id2\nid3 id4\n", "id1-id2 id3-id4", ""),
        ("id,user_id,friend_id\n1,1,2\n2,1,3\n", "1-2 1-3", ""),
        ("id,friend_id,weight\n1,5,2\n2,6,3\n", "1-5 2-6", ""),
        ('"V1" "V2"\n"1" 81 127\n"2" 76 23\n', "81-127 76-23", ""),
        (",0,1\n0,81,127\n1,76,23\n", "81-127 76-23", ""),
        ("action,from,to\ninsert,a,b\ninsert,b,c\ndelete,a,b\n", "b-c", ""),
        ("source,target,event\na,b,1\nb,c,0\n", "a-b b-c", ""),
        ("source target\ntarget sink\n", "source-target sink-target", ""),
        ("user,friend\nann,bob\n", "ann-bob", ""),
        ("time,caller,callee\n5,ann,bob\n6,bob,cy\n", "ann-bob bob-cy", ""),
        ("Our network\nExported,today,by us\n\nfrom,to\na,b\n", "a-b", "lines 1 to 2 skipped"),
        ("The roads of 2020\n1 2\n2 3\n", "1-2 2-3", "line 1 skipped"),
        ("1 2\n#3 4\n2 3\n", "1-2 2-3", ""),
        ('a b\n"#x" b\n', "a-b #x-b", ""),
        ("+ a b\n+ b c\n- b a\n", "b-c", ""),
        ("1 5 6\n1 6 7\n0 6 5\n", "6-7", ""),
        ("op,source,target\n1,a,b\n1,b,c\n0,a,b\n", "b-c", ""),
        ("source,target,sign\na,b,+\nb,c,-\n", "a-b b-c", ""),
        ("% sym\n1 2 1\n1 3 1\n", "1-2 1-3", ""),
        ("3 2 11\n5 2 9\n6 1 9 3 8\n7 2 8\n", None, ""),
        ("c x\np sp 3 2\na 1 2 7\na 2 3 7\n", "1-2 2-3", ""),
        ('*Network n\n*Vertices 4\n1 "a b"\n*Arcslist\n1 2 3\n*Edges\n3 4 1.5 c Blue\n', "1-2 1-3 3-4", ""),
        ("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 0e+00\n2 3 1e-3\n", "2-3", "value 0"),
        ("graph [ node [ id 1 ] node [ id 2 ]" + " edge [ source 1 target 2 ]" * 2 + "]", "1-2", ""),
    ],
)
def test_readings(read, content, expected, note):
    edges, notes = read(content, "g.txt" if expected else "g.graph")
    assert edges == pairs(expected or "1-2 2-3")
    assert note in notes if note else not notes


MTX = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a b\nb c\nc\n", "line 3: there is no id in column 2"),
        ("s1,s2\n" + "s101,s102\n" * 5, "give `header=True` or `header=False`"),
        ("1,2.0\n2,3.0\n", "the ids '2' and '2.0' look alike"),
        ("é a\ne\u0301 b\n", "look alike"),
        ("Ann b\nann c\n", "look alike"),
        ("1 NA\n2 NA\n", "rows without an id have 'NA'"),
        ("a\nb c\n", "line 1: there is no id in column 2"),
        ("a,b\n,c\n", "line 2: there is no id in column 1"),
        ("from,to\nLee, Ann,Bob\nx,y\n", "line 2: there are 3 columns, but the header has 2"),
        ("a b\nb c\nAnn Lee c\n", "line 3: there are 3 columns"),
        ('a,b\n"c,d\ne,f\n', "line 2: a quotation mark is never closed"),
        ('a,b\n"c"x,d\ne,f\n', "line 2: text follows"),
        ("a,b\nb,c\nsource,target\nx,y\n", "line 3: this header comes after rows"),
        ("1291597340 11 12\n1291597360 12 13\n", "`columns=`"),
        ("id2,similarity\n7,0.5\n", "`columns=`"),
        ("id,a,b\n1,1,2\n2,1,3\n", "`columns=`"),
        ("F1 1 F1 2 0.25\nF1 1 F2 3 0.25\n", "`columns=`"),
        ("100 1 2\n200 2 3\n", "`columns=`"),
        (",a,b\na,0,1\nb,1,0\n", "looks like a matrix"),
        ("0,1,0\n1,0,1\n0,1,0\n", "looks like a matrix"),
        ("(1, 2)\n(2, 3)\n", "punctuation"),
        ("1 2;\n2 3;\n", "punctuation"),
        ("a: b\nb: c\n", "punctuation"),
        ("a b +\nb c +\na b -\n", "put them first"),
        ("+ a b\n+ c\n- a\n", "line 2: there is no id"),
        ("1 knows 2\n2 knows 3\n", "`columns=`"),
        ("a pp b\nb pp c\n", "`columns=`"),
        ("a -> b\nc -> d\n", "`columns=`"),
        ("1 2 5\n1 3 7\n", "`format='stream'` or `format='edgelist'`"),
        ("+ a b\n* b c\n", "line 2: an update starts with"),
        ("4 4\n2 3 4\n1 3\n1 2\n1\n", "format='metis'"),
        ("FID1 IID1 FID2 IID2 PI_HAT\n", "needs a cutoff: give `degree=2`"),
        (b"a b\nc\0 d\n", "line 2: there is a NUL byte"),
        (
            "é a\n".encode() + "é b\n".encode("cp1252"),
            "line 2: this is not valid utf-8; give its `encoding=`",
        ),
        ("a b\n#x y\nb c\n", "line 2: this may be a comment or a row"),
        ("a b\n".encode("utf-16")[:-1], "not valid utf-16"),
        (gzip.compress(b"a b\n" * 100, mtime=0)[:-9], "cut off"),
        (bz2.compress(b"a b\n") + b"BZh9 damaged" * 2000, "damaged"),
        (b"PK\x03\x04....", "the zip archive cannot be read"),
        ('{"nodes": [], "links": []}', "this is JSON"),
        ("digraph {\na -> b\n}", "Graphviz"),
        ("<!DOCTYPE html><html></html>", "not GraphML"),
        ("p edge 3 3\ne 1 2\n", "promises 3 edges, but there are 1"),
        ("p edge 3 1\ne 0 2\n", "line 2: a vertex must be a whole number from 1 to 3"),
        ("p cnf 3 1\n1 2 0\n", "line 1: expected"),
        (MTX + "2 3 1\n1 3\n", "line 2: the matrix of a graph must be square"),
        (MTX + "3 3 2\n1 3\n", "cut off"),
        (MTX.replace("coordinate", "array") + "1 1\n1\n", "only sparse"),
        ("*Vertices 2\n*Matrix\n0 1\n1 0\n", "line 2: Pajek's *Matrix cannot be read"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "not valid GML"),
        ("<graphml><graph>\n<edge source='a'/></graph></graphml>", "line 2: the edge has no target"),
        ("<graphml><graph>\n<node id='a'>", "not valid XML"),
        ("a b\n\x1b[2Jc\n", r"'\x1b[2Jc'"),
        # Limits
        (f"p edge {10**12} 1\ne 1 2\n", "line 1: the header promises 1,000,000,000,000 vertices"),
        (f"# {10**12} 1\n1 1 2\n", "promises"),
        (f"*Vertices {10**12}\n", "promises"),
        (MTX + f"{10**12} {10**12} 0\n", "promises"),
        ("a,b\n" + "x," * 10_000 + "\n", "line 2: there are more than 9,999 columns"),
        ("graph [" + "a [" * 5000, "nested too deeply"),
        ("<graphml>" + "<a>" * 5000, "nested more than"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml/>', "entities are refused"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=r"^g\.txt") as caught:
        read(content)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3 2\n2\n1 3\n", "2 rows for 3 vertices"),
        ("3 2\n2\n3\n1 2\n", "does not list"),
        ("3 5\n2\n1 3\n2\n", "promises 5 edges"),
        ("1 2\n2 3\n3 4\n", "format='edgelist'"),
        (f"{10**12} 0\n", "promises"),
    ],
)
def test_metis_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, "g.graph")


def test_an_endless_line_and_a_bomb_are_refused(read):
    with pytest.raises(ValueError, match="line 2: the line is longer than 32 MB"):
        read(gzip.compress(b"a b\n") + gzip.compress(b"x" * 2**20) * 10_000)
    with pytest.raises(ValueError, match="compression bomb"):
        read(bz2.compress((b"a" * 500 + b" b\n") * 2000) * 200)


def test_a_quoted_id_may_span_lines_and_blocks(read, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK", 4)
    monkeypatch.setattr(source, "_SAMPLE", 4)
    assert read('a,b\nb,c\nb,"x\ny\nz"\n')[0] == {("a", "b"), ("b", "c"), ("b", "x\ny\nz")}


def test_a_long_stream_nets_out_as_it_is_read(read, monkeypatch):
    monkeypatch.setattr(gather, "_ROOM", 0)
    monkeypatch.setattr(source, "_BLOCK", 6)
    monkeypatch.setattr(source, "_SAMPLE", 6)
    assert read("+ a b\n+ b c\n- b a\n+ c d\n" * 9 + "- b c\n+ a b\n")[0] == pairs("a-b c-d")


def test_where(read):
    table = "a;b;sim\nx;y;0,95\ny;z;9E-1\nz;w;NA\nw;v;0,125\n"
    assert read(table, where="sim >= 0.9", as_is=True) == (
        pairs("x-y y-z"),
        "g.txt, line 4: there is no value in column 'sim', so such rows are no edges",
    )
    assert read(table, where="SIM>0.9", as_is=True)[0] == pairs("x-y")
    for rows, message in [
        ("x;y;high\n", "line 2: column 'sim' must be a number"),
        ("x;y;0,5\nx;z;1.250\n", "line 3: other rows have decimal commas"),
        ("x;y;\n", "line 2: there is no value"),
        ("x;y;1,250\n", "decimals or thousands"),
    ]:
        with pytest.raises(ValueError, match=message):
            read("a;b;sim\n" + rows, where="sim>1")
    with pytest.raises(ValueError, match="there is no column 'score'"):
        read(table, where="score>1")
    with pytest.raises(ValueError, match="a condition compares"):
        read(table, where="__import__('os')")


@pytest.mark.parametrize("columns", ["2,3", (2, 3), ["x", "y"], "x, y"])
def test_columns(read, columns):
    assert read("t x y\n1 a b\n2 b c\n", columns=columns)[0] == pairs("a-b b-c")


@pytest.mark.parametrize(
    "save",
    [
        nx.write_edgelist,
        nx.write_graphml,
        nx.write_gml,
        lambda graph, path: nx.write_pajek(nx.Graph(graph.edges), path),
        lambda graph, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph, dtype=float)),
    ],
)
def test_what_other_tools_write(tmp_path, save):
    graph = nx.karate_club_graph()
    with (tmp_path / "g").open("wb") as file:
        save(graph, file)
    assert nx.is_isomorphic(nx.Graph(dynmis.read(tmp_path / "g").edges), graph)


def test_metis_weights_come_back_by_label(write):
    graph = dynmis.read(write("g.graph", "3 2 10\n1 2\n5 1 3\n1 2\n"))
    assert graph.weights == {"1": 1, "2": 5, "3": 1}
    assert set(dynmis.DynamicMIS(graph.edges, nodes=graph.nodes, weights=graph.weights)) == {"2"}


@pytest.mark.parametrize("rows", [16_383, 16_384, 400_000])
def test_a_first_accent_may_come_late(read, rows):
    text = "a b\n" * rows + "x café\n"
    assert read(text) == (pairs("a-b café-x"), "")
    with pytest.raises(ValueError, match=f"line {rows + 1}: this is not valid utf-8"):
        read(text.encode("cp1252"))


def test_flags_settle_doubts(read):
    assert read("ann bob\ncy di\n", header=True) == (pairs("cy-di"), "")
    assert read("from,to\na,b\n", header=False) == (pairs("from-to a-b"), "")
    assert read("Лев Яна\n".encode("cp1251"), encoding="cp1251") == (pairs("Лев-Яна"), "")
    assert read("1.1 1.2\n", columns="1,2") == (pairs("1.1-1.2"), "")
    with pytest.raises(ValueError, match="must name a text encoding"):
        read("a b\n", encoding="zlib")


def test_several_conditions_must_all_hold(read):
    table = "a,b,r,n\nu,v,-0.9,50\nv,w,0.9,5\nw,x,0.1,50\n"
    for where in (["|r|>0.8", "N>=30"], "abs( r ) > 0.8 AND n >= 30"):
        assert read(table, where=where) == (pairs("u-v"), "")
    for where in ("-r>0.8", "r_>0.8", "r>0.8 or n>3", "0.8<r"):
        with pytest.raises(ValueError, match=r"no column|a condition compares"):
            read(table, where=where)


def test_a_hint_names_the_likely_columns_or_none(read):
    with pytest.raises(ValueError, match=r"perhaps `columns='2,3'`$"):
        read("1291597340 11 12\n1291597360 12 13\n")
    with pytest.raises(ValueError, match=r"name them with `columns=`$"):
        read("id2,similarity\n7,0.5\n")


def test_a_header_may_declare_no_more_vertices_than_the_file_has_bytes(run, write, monkeypatch):
    assert (
        "line 1: the header promises 50,000,000"
        in run("solve", write("g", "p edge 50000000 1\ne 1 2\n")).refusal
    )
    monkeypatch.setattr("dynmis._graphs.reader.FREELY_DECLARED", 10)
    write("g", "p edge 200000 30000\n" + "".join(f"e {i} {i + 1}\n" for i in range(1, 60_000, 2)))
    assert [run("solve g --json").json[name] for name in ("nodes", "edges")] == [200_000, 30_000]
