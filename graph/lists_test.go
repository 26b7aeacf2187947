package graph_test

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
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

func TestUnknownIDsGetASuggestion(t *testing.T) {
	ratings := sourceOf(t, write(t, "r.csv", "userId,movieId\n1,Casablanca\n"), "--bipartite")
	saved := write(t, "r.vgraph", "")
	if err := mustLoad(t, ratings, graph.Resources{}).Save(t.Context(), saved); err != nil {
		t.Fatal(err)
	}
	names := graph.FromEdges([][2]string{{"Bergen", "New\u00a0York"}, {"007", "Oslo"}, {"1234", "x"}}, nil)
	numbers := graph.FromEdges([][2]int{{1, 100000}}, nil)
	for _, c := range []struct {
		source   graph.Source
		id, want string
	}{
		{ratings, "1", `mean "userId:1"?`}, {graph.Source{Path: saved}, "1", `mean "userId:1"?`}, {ratings, "user:1", `mean "userId:1"?`},
		{ratings, "casablanka", `mean "movieId:Casablanca"?`}, {names, "Bregen", `mean "Bergen"?`}, {names, "OSLO", `mean "Oslo"?`},
		{names, "New York", `mean "New\u00a0York", which only looks like "New York"?`}, {names, "7", `mean "007"?`},
		{names, "1235", "of the given edges"}, {names, "y", "of the given edges"},
		{numbers, "1e+05", `like "1e+05"?`}, {numbers, "1.0", `like "1.0"?`}, {numbers, "01", `mean "1"?`}, {numbers, "0", "integers from 1 to 100000"},
	} {
		g := mustLoad(t, c.source, graph.Resources{})
		if _, err := g.Vertex(c.id); !errors.Is(err, fault.ErrInput) || !strings.HasSuffix(err.Error(), c.want) {
			t.Errorf("%s: got %v, want it to end in %s", c.id, err, c.want)
		}
	}
	_, err := mustLoad(t, ratings, graph.Resources{}).ReadVertices(write(t, "list.txt", "1\n"))
	wantRefusal(t, err, `line 1: the graph has no vertex "1"; did you mean "userId:1"?`)
}

func TestSideFilesFollowTheEncodingUnlessTheyAreUTF8(t *testing.T) {
	g := mustLoad(t, graph.Source{Reader: strings.NewReader(encode(t, charmap.Windows1251, "Тверь 1\n")), Encoding: "windows-1251"}, graph.Resources{})
	for _, content := range []string{"Тверь\n", encode(t, charmap.Windows1251, "Тверь\n"), encode(t, charmap.Windows1251, strings.Repeat("1\n", 3000)+"Тверь\n")} {
		if vertices, err := g.ReadVertices(write(t, "list.txt", content)); err != nil || vertices[len(vertices)-1] != 1 {
			t.Errorf("%.20q: got %v, %v", content, vertices, err)
		}
	}
}

func TestDoubtfulSideTablesGetAWarning(t *testing.T) {
	for content, want := range map[string]string{
		"q,a,1\nr,b,2\n":                       "",
		"q,a,2\nq,b\n":                         "",
		"query,vertex,weight\nq,a,\nq,b,\n":    "",
		"query,vertex,weight\nq,a,\nq,b,300\n": "Line 2 of %s has an empty weight",
		"q,a,3\nq,b,\n":                        "Line 2 of %s has an empty weight",
		"my q,a\nr,a\nmy\u00a0q,b\n":           `In %s, the query "my\u00a0q" on line 3 looks like that on line 1`,
		"Tea,a\ntea.,b\n":                      `In %s, the query "tea." on line 2`,
		"Aa,a\naa,b\n":                         "",
		"100000,a\n1e+05,b\n":                  `In %s, the query "1e+05" on line 2 looks like`,
	} {
		g, log, _ := load(t, graph.FromEdges([][2]string{{"a", "b"}}, nil), graph.Resources{})
		path := write(t, "seeds.csv", content)
		err := g.ScanTable(t.Context(), path, []string{"query", "vertex", "weight"}, 2, func(row graph.Row) error {
			_, err := row.Vertex(g, 1)
			return err
		})
		if got := log[slog.LevelWarn]; err != nil || !strings.HasPrefix(got, strings.ReplaceAll(want, "%s", path)) || want == "" && got != "" {
			t.Errorf("%q: got %q, %v; want %q", content, got, err, want)
		}
	}
}
