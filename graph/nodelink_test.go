package graph_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/outofcore"
)

func graphML(keys, direction, body string) string {
	return `<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">` + keys + `<graph edgedefault="` + direction + `">` + body + "</graph></graphml>"
}

// edgeWith is a GraphML edge with attributes, given as names and values in turn.
func edgeWith(from, to string, data ...string) string {
	edge := fmt.Sprintf(`<edge source="%s" target="%s">`, from, to)
	for i := 0; i < len(data); i += 2 {
		edge += fmt.Sprintf(`<data key="%s">%s</data>`, data[i], data[i+1])
	}
	return edge + "</edge>"
}

func namedNode(id, name string) string {
	return fmt.Sprintf(`<node id="%s"><data key="name">%s</data></node>`, id, name)
}

const yEdKeys = `<key for="node" id="d6" yfiles.type="nodegraphics"/><key for="edge" id="d10" yfiles.type="edgegraphics"/>`

func yEd(arrow string) string {
	return graphML(yEdKeys, "directed", `<node id="n0"><data key="d6"><y:ShapeNode><y:NodeLabel>two
		lines<y:LabelModel/></y:NodeLabel></y:ShapeNode></data>
		<graph id="n0:"><node id="n0::n0"><data key="d6"><y:ShapeNode><y:NodeLabel/><y:NodeLabel>b</y:NodeLabel></y:ShapeNode></data></node></graph></node>
		<edge source="n0::n0" target="n1"><data key="d10"><y:PolyLineEdge><y:Arrows source="none" target="`+arrow+`"/><y:EdgeLabel>5</y:EdgeLabel></y:PolyLineEdge></data></edge>
		<node id="n1"/>`)
}

var twoMeasures = graphML("", "directed", edgeWith("a", "b", "length", "3", "cost", "4", "lanes", "2"))

var graphMLs = []sample{
	{name: "isolated", content: graphML("", "undirected", `<node id="c"/>`+edgeWith("a", "b")+edgeWith("a", "a")), want: "a-a b; b-a; c"},
	{name: "mixed", content: graphML("", "undirected", edgeWith("a", "b")+edgeWith("c", "c")+`<edge source="b" target="c" directed="true"/>`), flags: "--multigraph", want: "a>b; b>a c; c>c"},
	{name: "mixed, followed both ways", flags: "--undirected --multigraph", content: graphML("", "undirected", edgeWith("a", "b")+`<edge source="b" target="c" directed="true"/>`), want: "a-b; b-a c; c-b"},
	{name: "all edges undirected", content: graphML("", "directed", `<edge source="a" target="b" directed="false"/>`), want: "a-b; b-a"},
	{name: "no default", content: "<graphml><graph>" + edgeWith("a", "b") + "</graph></graphml>", want: "a>b; b", warning: "--undirected"},
	{name: "key default", content: graphML(`<key id="k" for="edge" attr.name="Weight"><default>7</default></key>`, "directed", edgeWith("a", "b")+edgeWith("b", "a", "k", " 2 ")), want: "a>b=7; b>a=2"},
	{name: "weight on the last edge", content: graphML("", "directed", edgeWith("a", "b", "length", "9")+edgeWith("b", "a", "weight", "2")), want: "a>b=1; b>a=2", warning: "1 edge has no weight"},
	{name: "two measures", content: twoMeasures, want: "a>b=3; b", warning: "--columns source,target,cost"},
	{name: "picked", flags: "--columns target,source,Lanes", content: twoMeasures, want: "a; b>a=2"},
	{name: "none picked", flags: "--columns source,target", content: twoMeasures, want: "a>b; b"},
	{name: "picked wrongly", flags: "--columns 1,2,km", content: twoMeasures, refusal: "length, cost, lanes"},
	{name: "other ends", flags: "--columns length,cost", content: twoMeasures, refusal: "source,target[,ATTRIBUTE]"},
	{name: "no weight by name", content: graphML("", "directed", edgeWith("a", "b", "id", "1", "kind", "x", "year", "1999")), want: "a>b; b", warning: "--columns source,target,year"},
	{name: "bad weight", content: graphML("", "directed", "\n\n"+edgeWith("a", "b", "weight", "-1")), refusal: `line 3: the weight "-1" is negative`},
	{name: "bad weight ignored", flags: "--unweighted", content: graphML("", "directed", edgeWith("a", "b", "weight", "x")), want: "a>b; b"},
	{name: "names after edges", content: graphML("", "directed", edgeWith("n0", "n1")+namedNode("n0", "z")+namedNode("n1", "y")), want: "y; z>y"},
	{name: "ids asked for", flags: "--vertex-id id", content: graphML("", "directed", namedNode("n0", "z")), want: "n0"},
	{name: "ids of their own", content: graphML("", "directed", namedNode("n0", "z")+namedNode("17", "y")), want: "17; n0"},
	{name: "names asked for", flags: "--vertex-id name", content: graphML("", "directed", namedNode("17", "y")), want: "y"},
	{name: "names repeat", content: graphML("", "directed", namedNode("n0", "z")+namedNode("n1", "z")), want: "n0; n1", warning: `the name "z" stands for more than one`},
	{name: "a name is another's id", flags: "--vertex-id name", content: graphML("", "directed", namedNode("a", "b")+`<node id="b"/>`), refusal: `the name "b"`},
	{name: "no such name", flags: "--vertex-id title", content: twoMeasures, refusal: "none has such an attribute"},
	{name: "yEd", flags: "--columns source,target,label", content: yEd("standard"), want: "b>n1=5; n1; two lines"},
	{name: "yEd without arrows", flags: "--unweighted", content: yEd("none"), want: "b>n1; n1; two lines", warning: "--undirected"},
	{name: "declared encoding", content: `<?xml version="1.0" encoding="windows-1251"?><graphml><graph edgedefault="directed"><node id="` + "\xff" + `"/></graph></graphml>`, want: "я"},
	{name: "undeclared encoding", content: graphML("", "directed", "<node id=\"\xff\"/>"), refusal: "--encoding"},
	{name: "two graphs", content: graphML(`<graph edgedefault="directed"><node id="a"/></graph>`, "directed", `<node id="b"/>`), want: "a", warning: "only the first"},
	{name: "two documents", content: twoMeasures + twoMeasures, refusal: "more follows"},
	{name: "hyperedge", content: graphML("", "directed", "<hyperedge/>"), refusal: "hyperedge"},
	{name: "no target", content: graphML("", "directed", `<edge source="a"/>`), refusal: `target "" is empty`},
	{name: "crossed tags", content: graphML("", "directed", `<node id="a"></edge>`), refusal: "closes no open element"},
	{name: "bipartite", flags: "--bipartite", content: twoMeasures, refusal: "--bipartite does not apply"},
	{name: "entities", content: `<!DOCTYPE graphml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>`, refusal: "XML entities"},
	{name: "deep", content: "<graphml>" + strings.Repeat("<a>", 300), refusal: "limit of 256 deep"},
	{name: "other.graphml", content: "<svg/>", refusal: "not a <graphml>"},
}

func gexf(direction, attributes, edges string) string {
	return `<gexf version="1.3"><graph ` + direction + ">" + attributes + `<nodes><node id="1" label="Ada"><nodes><node id="2" label="Bo"/></nodes></node></nodes><edges>` + edges + "</edges></graph></gexf>"
}

var gexfs = []sample{
	{name: "undirected by default", content: gexf("", "", `<edge source="1" target="2"/>`), want: "1-2; 2-1"},
	{name: "labels", flags: "--vertex-id label", content: gexf(`defaultedgetype="directed"`, "", `<edge source="1" target="2"/>`), want: "Ada>Bo; Bo"},
	{name: "mutual, and a weight of 1 left out", content: gexf(`defaultedgetype="directed"`, "", `<edge source="1" target="1"/><edge source="1" target="2" type="mutual" weight="3"/>`), want: "1>1=1 2=3; 2>1=3"},
	{
		name: "attribute", flags: "--columns source,target,km", want: "1>2=4; 2>1=5",
		content: gexf(`defaultedgetype="directed"`, `<attributes class="edge"><attribute id="0" title="km"><default>4</default></attribute></attributes><attributes class="node"><attribute id="0" title="age"/></attributes>`,
			`<edge source="1" target="2" weight="9"/><edge source="2" target="1"><attvalues><attvalue for="0" value="5"/></attvalues></edge>`),
	},
	{
		name: "weight over time", want: "1-2=4; 2-1=4", warning: "several values of weight",
		content: gexf("", "", `<edge source="1" target="2"><attvalues><attvalue for="weight" value="4"/><attvalue for="weight" value="5"/></attvalues></edge>`),
	},
	{name: "odd type", content: gexf("", "", `<edge source="1" target="2" type="sideways"/>`), refusal: "no type of edge"},
}

var gmls = []sample{
	{name: "Newman's", content: "# note\nCreator \"M\"\ngraph\n[\n node [ id 1 label \"a\" value 9 ] node[id 2 label \"b\"]edge [ source 1 target 2 value 3 graphics [ w 8 ] ]\n]", want: "a-b=3; b-a=3"},
	{name: "direction at the end", content: "graph [ edge [ source 1 target 2 ] edge [ source 2 target 3 directed 0 ] directed 1 ]", want: "1>2; 2>3; 3>2"},
	{name: "bare words", content: "graph [ Creator Gephi node [ id A label \"caf&#233; &amp; AT&T &eacute;\" ] ]", want: "café & AT&T é"},
	{name: "quotes inside", content: "graph [\nnode [ id 1 label \"The \"Boss\" man\" ]\nnode [ id 2 label \"5\\\" disk\" ]\nnode [ id 3 label \"C:\\\" x \"y\" ] ]", want: `5" disk; C:\; The "Boss" man`},
	{name: "igraph's names", content: `Creator "igraph 1" graph [ node [ id 0 label "drawn" name "named" ] ]`, want: "named"},
	{name: "labels repeat", content: `graph [ node [ id 0 label "a" ] node [ id 1 label "a" ] ]`, want: "0; 1", warning: "--vertex-id id"},
	{name: "latin", content: "graph [ node [ id 0 label \"Zo\xeb\" ] ]", want: "Zoë", warning: "Windows-1252"},
	{name: "an edge list", content: "graph a\na [b]\n", flags: "--no-header", want: "[b]; a>[b]; graph>a"},
	{name: "no key", content: "graph [\n node [ id 1 2 ] ]", refusal: `line 2: expected a key, not "2"`},
	{name: "no value", content: "graph [ node [ id ] ]", refusal: "has no value"},
	{name: "deep", content: "graph [" + strings.Repeat("a [", 300), refusal: "limit of 256 deep"},
	{name: "long id", content: "graph [ node [ id " + strings.Repeat("a", 20_000) + " ] ]", refusal: "over the limit"},
}

var pajeks = []sample{
	{name: "mixed", content: "% note\n*Network x\n*Vertices 4\n1 \"a b\" 0.1 0.2\n2 c\n*Arcs :1 \"likes\"\n1 2 1.5 c Blue\n*Edges\n2 3 c Red\n", want: "3>c=1; 4; a b>c=1.5; c>3=1"},
	{name: "no arcs", content: "*vertices 2\n*arcs\n*edges\n2: 1 2\n", want: "1-2; 2-1"},
	{name: "lists", content: "*Vertices 3\n*Arcslist\n1 2 3\n2\n*Edgeslist\n2 3\n", want: "1>2 3; 2>3; 3>2"},
	{name: "matrix", content: "*Vertices 2\n*Matrix\n0 2\n3\n0.0\n", want: "1>2=2; 2>1=3"},
	{name: "two modes", content: "*Vertices 3 1\n*Matrix\n0 2\n", want: "1-3=2; 2; 3-1=2"},
	{name: "from zero", content: "*Vertices 2\n0 a\n1 b\n*Arcs\n0 1\n", want: "a>b; b"},
	{name: "project", content: "*Partition p\n*Vertices 9\n1\n*Network a\n*Vertices 2\n*Arcs\n1 2\n*Vector v\n*Vertices 2\n5\n6\n*Network b\n*Vertices 3\n*Arcs\n3 1\n", want: "1>2; 2", warning: "2 networks"},
	{name: "edges.net", content: "1 2\n", want: "1>2; 2"},
	{name: "no edges", content: "*Vertices 2\n1 a\n", want: "2; a", warning: "truncated"},
	{name: "short matrix", content: "*Vertices 2\n*Matrix\n0 2\n", refusal: "4 entries are declared"},
	{name: "unknown vertex", content: "*Vertices 2\n*Arcs\n1 3\n", refusal: "line 3: there is no vertex 3"},
	{name: "too many", content: "*Vertices 9000000000\n*Arcs\n", refusal: "over the limit"},
	{name: "unknown section", content: "*Vertices 2\n*States\n", refusal: "*states"},
}

const tntpLinks = "<END OF METADATA>\n\n~ \tInit node \tTerm node \tCapacity \tLength (ft)\tFree Flow Time\t;\n\t1\t2\t900\t6\t0.5\t;\n~ note\n\t2\t1\t800\t4\t0.25;\n"

var tntps = []sample{
	{name: "by length", content: "<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 2\n" + tntpLinks, want: "1>2=6; 2>1=4; 3"},
	{name: "by time", flags: "--columns 1,2,5", content: "<NUMBER OF NODES> 2\n" + tntpLinks, want: "1>2=0.5; 2>1=0.25"},
	{name: "no header, other ids", flags: "--columns init_node,term_node,capacity", content: "<NUMBER OF NODES> 2\n<END OF METADATA>\n70 80 900 6 ;\n", want: "70>80=900; 80"},
	{name: "zones", content: "<NUMBER OF NODES> 2\n<FIRST THRU NODE> 2\n" + tntpLinks, want: "1>2=6; 2>1=4", warning: "nodes below 2"},
	{name: "cut", content: "<NUMBER OF LINKS> 3\n" + tntpLinks, refusal: "3 links are declared"},
	{name: "short row", content: "<NUMBER OF LINKS> 3\n" + tntpLinks + "1 2 3", refusal: "3 fields, not 5"},
	{name: "trips", content: "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n2 : 5;\n", refusal: "_net.tntp"},
}

func TestGraphML(t *testing.T) { checkSamples(t, graphMLs) }
func TestGEXF(t *testing.T)    { checkSamples(t, gexfs) }
func TestGML(t *testing.T)     { checkSamples(t, gmls) }
func TestPajek(t *testing.T)   { checkSamples(t, pajeks) }
func TestTNTP(t *testing.T)    { checkSamples(t, tntps) }

func TestNestedFormatsKnowWhenTheyAreCut(t *testing.T) {
	for name, content := range map[string]string{"graphml": yEd("none"), "gexf": gexfs[0].content, "gml": gmls[1].content} {
		for size := 1; size < len(content); size++ {
			_, _, err := load(t, graph.Source{Path: "cut", Reader: strings.NewReader(content[:size]), Format: name}, graph.Resources{})
			wantRefusal(t, err, "cut")
		}
	}
}

func TestAnXMLTokenIsHeldToTheCap(t *testing.T) {
	for _, body := range []string{"<desc>" + strings.Repeat("x", 4<<20), "<desc " + strings.Repeat(`a="" `, 100_000)} {
		source := graph.Source{Reader: strings.NewReader("<graphml>" + body)}
		if _, _, err := load(t, source, graph.Resources{Memory: memory.NewAccount(12 << 20)}); !errors.Is(err, memory.ErrLimit) {
			t.Errorf("%.12s: got %v", body, err)
		}
	}
}

// Labels and edges wait for the end of the file, on disk if they must.
func TestLabelledGraphUnderATightCap(t *testing.T) {
	effort.Large(t)
	const vertices, edges = 60_000, 400_000
	var network, list strings.Builder
	fmt.Fprintln(&network, "*Vertices", vertices)
	for v := range vertices {
		fmt.Fprintf(&network, "%d \"vertex-%d\"\n", v+1, v)
	}
	network.WriteString("*Arcs\n")
	for e := range edges {
		from, to := e%vertices, e*7919%(vertices-1)
		fmt.Fprintln(&network, from+1, to+1, e%13)
		fmt.Fprintf(&list, "vertex-%d vertex-%d %d\n", from, to, e%13)
	}
	want := fingerprint(t, mustLoad(t, graph.Source{Reader: strings.NewReader(list.String())}, graph.Resources{}))
	scratch := outofcore.NewDir(t.TempDir())
	defer func() { _ = scratch.Close() }()
	for _, spill := range []outofcore.Policy{outofcore.Always, outofcore.Off} {
		loadUnder := func(limit int64) (*graph.Graph, error) {
			g, _, err := load(t, graph.Source{Reader: strings.NewReader(network.String())}, graph.Resources{Memory: memory.NewAccount(limit), Scratch: scratch, Spill: spill})
			return g, err
		}
		_, err := loadUnder(4 << 20)
		lack, ok := errors.AsType[*memory.LimitError](err)
		if !ok || lack.Need > 32<<20 {
			t.Fatalf("spill %s: got %v", spill, err)
		}
		if g, err := loadUnder(lack.Need); err != nil || fingerprint(t, g) != want {
			t.Errorf("spill %s: in the %d bytes that it asked for, got another graph or %v", spill, lack.Need, err)
		}
	}
}
