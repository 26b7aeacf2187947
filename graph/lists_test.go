package graph_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
)

const listedGraph = "source,target\n1,2\nZoë,New York\n\"Lee, Al\",\"#go\"\nid,2\n"

func checkText(t *testing.T, s sample, got string, err error) {
	t.Helper()
	if s.refusal != "" {
		wantRefusal(t, err, s.refusal)
	} else if err != nil || got != s.want {
		t.Errorf("%q: got %q, %v; want %q", s.content, got, err, s.want)
	}
}

func TestReadVertices(t *testing.T) {
	g := mustLoad(t, graph.Source{Reader: strings.NewReader(listedGraph)}, graph.Resources{})
	for _, s := range []sample{
		{content: "2\n1\n2", want: "2/1/2/"},
		{content: "\ufeff# note\r\n 2 \r\n\r\nZoë,\r\n,\r\n", want: "2/Zoë/"},
		{content: "\xff\xfe2\x00\r\x00Z\x00o\x00\xeb\x00", want: "2/Zoë/"},
		{content: "Zo\xeb\n", want: "Zoë/"},
		{content: "New York\nLee, Al\n\"Lee, Al\"\n#go\n", want: "New York/Lee, Al/Lee, Al/#go/"},
		{content: "Vertex\nNew York\n", want: "New York/"},
		{content: "Node ID\n1\n", want: "1/"},
		{content: "id\n1\n", want: "id/1/"},
		{content: "My list\n\nlabel;airport_id\nx;2\ny;1\n", want: "2/1/"},
		{content: ",source\n0,2\n1,Zoë\n", want: "2/Zoë/"},
		{content: "1\n\nnobody\n", refusal: `list.txt, line 3: the graph has no vertex "nobody"`},
		{content: "nobody\n1\n", refusal: `"nobody"`},
		{content: "vertex\n", refusal: "no vertices"},
		{content: "01\n", refusal: `"01"`},
		{content: "1,2\n", refusal: "one id on each line"},
		{content: "source,target\n1,2\n", refusal: "table of edges"},
	} {
		vertices, err := g.ReadVertices(write(t, "list.txt", s.content))
		var got []byte
		for _, v := range vertices {
			got = append(g.IDs.Append(got, v), '/')
		}
		checkText(t, s, string(got), err)
	}
}

func TestAddedVertices(t *testing.T) {
	for _, s := range []sample{
		{content: "3\n1\n", want: "1>2; 2; 3"},
		{content: "Id,Label\n3,three\n", want: "1>2; 2; 3"},
		{content: "New York\nNode\n\"a,b\"\n", want: "1>2; 2; New York; Node; a,b"},
		{content: "node_a\nnode_b\n", want: "1>2; 2; node_a; node_b"},
		{content: "node1\nnode2\n", want: "1>2; 2; node1; node2"},
		{content: "3,three\n", refusal: "one id"},
		{content: "\"a\nb\"\n", refusal: "one id"},
		{content: "source:3\n", flags: "--bipartite", want: "source:1>target:2; source:3; target:2"},
		{content: "3\n", flags: "--bipartite", refusal: "must start with source: or target:"},
	} {
		source := sourceOf(t, write(t, "g.txt", "1 2\n"), s.flags)
		source.Vertices = write(t, "list.txt", s.content)
		g, _, err := load(t, source, graph.Resources{})
		got := ""
		if err == nil {
			got = render(t, g)
		}
		checkText(t, s, got, err)
	}
}

var seedSets = []sample{
	{content: "q,a,1.5\nq,b\n", want: "1:q/a/1.5 2:q/b "},
	{content: "q a\n# note\nr b\n", want: "1:q/a 3:r/b "},
	{content: "Seeds\n\nWeight;Node;Query;Remarks\r\n1,5;Zo\xeb;q;x\r\n;b;q;y\r\n", want: "4:q/Zoë/1.5 5:q/b "},
	{content: "query,vertex,w\nq,a,2\n", want: "2:q/a/2 "},
	{content: "query,vertex,remarks\nq,a,x\n", want: "2:q/a "},
	{content: "topic,page,share\nq,a,2\n", want: "2:q/a/2 "},
	{content: "query1,node7\nquery2,node8\n", want: "1:query1/node7 2:query2/node8 "},
	{content: "q,a,x\nq,b,1\n", refusal: `line 1: the weight "x" is not a finite number`},
	{content: "q,a,inf\n", refusal: "finite"},
	{content: "q,a\nr\n", refusal: "line 2: the vertex is missing"},
	{content: "q,a,1,5\n", refusal: "4 fields"},
	{content: "q\ta\t1,234\n", refusal: "may set off decimals or thousands"},
	{content: "query,weight\nq,1\n", refusal: "no column vertex"},
}

func readSeeds(path string) (got string, err error) {
	err = graph.ReadTable(path, []string{"query", "vertex", "weight"}, 2, func(row graph.Row) error {
		got += fmt.Sprintf("%d:%s/%s", row.Line(), row.Text(0), row.Text(1))
		if row.Has(2) {
			weight, err := row.Number(2)
			if err != nil {
				return err
			}
			got += fmt.Sprint("/", weight)
		}
		got += " "
		return nil
	})
	return got, err
}

func TestReadTable(t *testing.T) {
	for _, s := range seedSets {
		got, err := readSeeds(write(t, "seeds.csv", s.content))
		checkText(t, s, got, err)
	}
}
