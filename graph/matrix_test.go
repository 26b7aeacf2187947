package graph_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
)

const (
	square  = "a>b=2; b>a=2 c=5; c>b=5"
	ring    = "0>1; 1>2; 2>3; 3>0"
	twoMode = "ann>x z; bob>y z; x; y; z"
)

var adjacencyMatrices = []sample{
	{name: "pandas", content: ",a,b,c\na,0,2,0\nb,2,0,5\nc,0,5,0\n", want: square},
	{name: "named corner", content: "City;a;b;c\na;0;2,0;0\nb;2,0;0;5\nc;0;5;0\n", want: square},
	{name: "from and to", content: "from/to,a,b,c\na,-,2,inf\nb,2,-,5\nc,NA,5,-\n", want: square},
	{name: "no corner", content: "  a b c\na 0 2 0\nb 2 0 5\nc 0 5 0\n", want: square},
	{name: "blanks", content: "\ta\tb\tc\na\t\t2\t\nb\t2\t\t5\nc\t\t5\t\n", want: square},
	{name: "ending in commas", content: ",a,b,c,\na,0,2,0,\nb,2,0,5,\nc,0,5,0,\n", want: square},
	{name: "shuffled", content: ",a,b,c\nc,0,5,0\na,0,2,0\nb,2,0,5\n", want: square},
	{name: "labels above", content: "a,b,c\n0,2,0\n2,0,5\n0,5,0\n", want: square},
	{name: "titled", content: "Distances\n\n,a,b,c\na,0,2,0\nb,2,0,5\nc,0,5,0\n", want: square, warning: "title"},
	{name: "triangle", content: ",a,b,c\na,0\nb,2,0\nc,0,5,0\n", want: "a; b>a=2; c>b=5"},
	{name: "two by two", content: ",a,b\na,0,1\nb,0,0\n", want: "a>b; b"},
	{name: "names like roles", content: `"","North Start","Target Fund"` + "\n" + `"North Start",0,1` + "\n" + `"Target Fund",0,0`, want: "North Start>Target Fund; Target Fund"},
	{name: "flow network", content: ",source,a,target\nsource,0,1,0\na,0,0,1\ntarget,0,0,0\n", want: "a>target; source>a; target"},
	{name: "names with spaces", content: ",A a,B b,C c\nA a,,x,\nB b,,,x\nC c,,,\n", want: "A a>B b; B b>C c; C c"},
	{name: "renamed by r", content: `"","X9W","a.b","c"` + "\n" + `"9W",0,0,1` + "\n" + `"a b",1,0,0` + "\n" + `"c",0,1,0`, want: "9W>c; a b>9W; c>a b"},
	{name: "r without names", content: `"","V1","V2","V3"` + "\n" + `"1",0,1,0` + "\n" + `"2",0,0,1` + "\n" + `"3",0,0,0`, want: path},
	{name: "numbered", content: ",0,1,2,3\n0,0,1,0,0\n1,0,0,1,0\n2,0,0,0,1\n3,1,0,0,0\n", want: ring},
	{name: "numbered above", content: "0,1,2,3\n0,1,0,0\n0,0,1,0\n0,0,0,1\n1,0,0,0\n", want: ring},
	{name: "truth values", content: ",a,b\na,False,True\nb,False,False\n", want: "a>b; b"},
	{name: "cut", content: ",a,b,c\na,0,1,0\nb,0,0,1\n", want: chain, warning: "truncated"},
	{name: "faulty value", content: ",a,b,c\na,0,2,0\nb,#REF!,0,5\nc,0,5,0\n", refusal: `line 3: the value "#REF!"`},
	{name: "other case", content: ",A,B,C\na,0,2,0\nb,2,0,5\nc,0,5,0\n", want: square},
	{name: "misspelled", content: ",a,b,k\na,0,2,0\nb,2,0,5\nc,0,5,0\n", warning: "spelling"},
	{name: "totals", content: ",a,b,All\na,0,2,2\nb,2,0,2\nAll,2,2,4\n", warning: "totals"},
	{name: "zones", content: "zone,1,2,3\n1,0,5,0\n2,0,0,6\n3,0,0,0\n", want: weighted},
	{name: "negative", content: ",a,b\na,0,-1\nb,1,0\n", refusal: "line 2: the weight \"-1\" is negative"},

	{name: "two-mode", content: ",x,y,z\nann,1,0,1\nbob,0,1,1\n", want: twoMode},
	{name: "two-mode with a corner", content: "Name,x,y,z\nann,1,,1\nbob,,1,1\n", want: twoMode},
	{name: "counts", content: "plant,x,y,z\nann,4,0,1\nbob,0,2,0\n", want: "ann>x=4 z=1; bob>y=2; x; y; z"},
	{name: "two-mode numbered", content: ",0,1,2\n0,1,0,0\n1,0,0,1\n2,0,0,0\n3,0,0,0\n", want: "column:0; column:1; column:2; row:0>column:0; row:1>column:2; row:2; row:3"},
	{name: "sides asked for", flags: "--bipartite", content: ",a,b\na,0,1\nb,0,0\n", want: "column:a; column:b; row:a>column:b; row:b"},
	{name: "dense", content: "site,x,y,z\nann,4,3,1\nbob,7,2,9\n", warning: "--format matrix"},
	{name: "dense told", flags: "--format matrix", content: "site,x,y\nann,4,3\n", want: "ann>x=4 y=3; x; y"},

	{name: "bare", content: "0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n", refusal: "--format matrix"},
	{name: "bare of three", content: "0 1 1\n1 0 1\n1 1 0\n", want: "0>1=1; 1>0=1 1=0", warning: "--format matrix"},
	{name: "bare told", flags: "--format matrix", content: "0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n", want: ring},
	{name: "isolated", flags: "--format matrix", content: "0.0e+00,2.5e+00,0\n0,0,0\n0,0,0\n", want: "0>1=2.5; 1; 2"},
	{name: "oblong", flags: "--format matrix", content: "0 1 0\n1 0 0\n", want: "column:0; column:1; column:2; row:0>column:1; row:1>column:0"},
	{name: "labels beside", flags: "--format matrix", content: "a,0,2,0\nb,2,0,5\nc,0,5,0\n", want: square},
	{name: "ragged", flags: "--format matrix", content: "0 1 0 0\n1 0 0 0\n1\n0 0 0 0\n", refusal: "line 3"},

	// These are lists of edges.
	{name: "three edges", content: "source,target,weight\n0,1,1\n1,0,1\n1,1,0\n", want: "0>1=1; 1>0=1 1=0"},
	{name: "three from s", content: "s 1 2\n1 2 3\n2 3 4\n", want: "1>2=3; 2>3=4; 3; s>1=2"},
	{name: "indexed", content: ",0,1,2\n0,1,2,5\n1,2,3,6\n2,3,1,7\n", want: "1>2=5; 2>3=6; 3>1=7"},
	{name: "indexed pairs", content: ",0,1\n0,0,1\n1,1,2\n", want: "0>1; 1>2; 2"},
	{name: "indexed keys", content: ",u,v,key\n0,0,1,0\n1,1,0,0\n2,1,1,0\n", want: "0>1; 1>0 1"},
	{name: "one-hot", flags: "--unweighted", content: "user,item,f1,f2,f3\nann,0,0,0,1\nbob,1,0,1,0\n", want: "0; 1; ann>0; bob>1"},
	{name: "insisted", flags: "--format edges --unweighted", content: ",a,b\na,0,1\nb,1,1\n", want: "0>1; 1>1"},
}

func TestAdjacencyMatrices(t *testing.T) { checkSamples(t, adjacencyMatrices) }

// A matrix of this size is judged by its first rows alone.
func TestLargeMatrixAgreesWithItsEdges(t *testing.T) {
	const size = 400
	var edges [][2]int
	var weights []float64
	var labels string
	var rows [size]string
	for i := range size {
		labels += fmt.Sprint(",", i)
		for j := range size {
			weight := (i*31 + j*17) % 23 / 20 * (i + j)
			if rows[i] += fmt.Sprint(",", weight); weight > 0 {
				edges, weights = append(edges, [2]int{i, j}), append(weights, float64(weight))
			}
		}
	}
	want := fingerprint(t, mustLoad(t, graph.FromEdges(edges, weights), graph.Resources{}))
	labeled := numbered(size, func(i int) string { return fmt.Sprint(i, rows[i]) })
	bare := func(count int) string { return numbered(count, func(i int) string { return rows[i][1:] }) }
	for content, flags := range map[string]string{labels + "\n" + labeled: "", strings.ReplaceAll(labels, ",", ",X") + "\n" + labeled: "", bare(size): "--format matrix"} {
		if fingerprint(t, mustLoad(t, sourceOf(t, write(t, "m.csv", content), flags), graph.Resources{})) != want {
			t.Errorf("%.30q is another graph", content)
		}
	}
	_, _, err := load(t, sourceOf(t, write(t, "m.csv", bare(size-1)), "--format matrix"), graph.Resources{})
	wantRefusal(t, err, "truncated")
}
