package graph_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
)

// numbered returns so many lines, each made from its number.
func numbered(count int, line func(i int) string) (text string) {
	for i := range count {
		text += line(i) + "\n"
	}
	return text
}

const (
	chain    = "a>b; b>c; c"
	weighted = "1>2=5; 2>3=6; 3"
)

var keyedTables = []sample{
	{name: "edge id", content: "edge_id,node1,node2\n100,1,2\n101,2,3\n", want: path},
	{name: "edge id over names", content: "EdgeID,Gene A,Gene B\ne7,a,b\ne2,b,c\n", want: chain},
	{name: "edge id and any two", content: "link_no,boss,clerk\n9,1,2\n4,2,3\n", want: path},
	{name: "id u v", content: "id,u,v,length\n100,1,2,5\n101,2,3,6\n", want: weighted},
	{name: "id and a name", content: "fid,name,ANODE,BNODE,length\n7,High St,1,2,5\n9,Low St,2,3,6\n", want: weighted},
	{name: "id and shared values", content: "Nr;von;nach\n1;a;b\n2;b;c\n", want: chain},
	{name: "counting", content: "game,home,away\n1,a,b\n2,b,c\n", want: chain},
	{name: "counting without a header", content: "0 a b\n1 b c\n", want: chain},
	{name: "link table", content: "id,user_id,product_id\n1,1,2\n2,2,3\n", want: path},
	{name: "kind first", content: "layer,node1,node2\nx,1,2\nx,2,3\n", want: path},
	{name: "names between", content: "gene_a,symbol_a,gene_b,symbol_b\n1,x,2,y\n2,y,3,z\n", want: path},
	{name: "ids and names", content: "source_name,source_id,target_name,target_id\nx,1,y,2\ny,2,z,3\n", want: path},
	{name: "key", content: "u,v,key\n1,2,0\n2,3,0\n1,2,1\n", want: path},
	{name: "id last", content: "source,target,id\n1,2,0\n2,3,1\n", want: path},
	{name: "way last", content: "source,target,wayId\n1,2,70\n2,3,70\n", want: path},
	{name: "numbers last", content: numbered(30, func(i int) string { return fmt.Sprint("a b ", i) }), warning: "row numbers"},
	{name: "type last", content: "source,target,type\n1,2,5\n2,3,6\n", want: weighted, warning: "categories"},
	{name: "numbers first", content: numbered(12, func(i int) string { return fmt.Sprint(i, i%4, (i+1)%4) }), warning: "--columns 2,3"},
	{name: "wide and numbered", content: "0 0 1 0.5\n1 0 2 0.25\n", refusal: "--columns 2,3,4"},
	{name: "repeated edge id", content: "edge_id,a,b\n7,1,2\n7,2,3\n", want: path},
	{name: "named edges", content: "name,city1,city2,length\nx,a,b,1\ny,b,c,1\n", want: "a>b=1; b>c=1; c"},
	{name: "perhaps named edges", content: "route,home,away,length\nx,a,b,1\ny,b,c,1\n", warning: "--columns home,away"},
	{name: "twins in reverse", content: "node2,node1,edge_id\n1,2,7\n2,3,8\n", want: path, warning: "--columns node1,node2"},
	{name: "two-level index", content: ",,weight\n1,2,5\n2,3,6\n", want: weighted},
	{name: "index as source", content: ",target,weight\n2,3,6\n1,2,5\n", want: weighted},
	{name: "totals", content: "id,u,v\n1,1,2\n2,2,3\nTotal,3,5\n", refusal: "line 4: this looks like a row of totals"},
	{name: "cytoscape", content: "SUID,interaction,name,selected\n101,pp,A (pp) B,false\n102,pp,B (pp) C,false\n", want: "101>pp; 102>pp; pp", warning: "--columns"},

	// These look alike, but their first two columns are the ends.
	{name: "tree", content: "id,parent,length\n1,2,5\n2,3,6\n", want: weighted},
	{name: "tree of three", content: "node,parent,depth\n1,2,5\n2,3,6\n", want: weighted},
	{name: "staff", content: "id,name,parent_id\n1,ann,2\n2,bob,3\n", refusal: "--columns"},
	{name: "features", content: "user,item,genre1,genre2\na,b,x,y\nb,c,y,x\n", want: chain},
	{name: "links as vertices", content: "link,page,n\n1,2,5\n2,3,6\n", want: weighted},
	{name: "partners", content: "protein,interaction_partner,type\na,b,x\nb,c,y\n", want: chain},
	{name: "labels", content: "item,label,score\n1,2,5\n2,3,6\n", want: weighted},
	{name: "ring", content: numbered(12, func(i int) string { return fmt.Sprint(i, (i+1)%12, i*5%12) })},
	{name: "ratings of names", content: numbered(12, func(i int) string { return fmt.Sprint(i/4+1, " film", i, " ", i%5+1) })},
}

var triples = []sample{
	{name: "head", content: "head,relation,tail\na,likes,b\nb,knows,c\n", want: chain},
	{name: "subject", content: "subject\tpredicate\tobject\na\tlikes\tb\nb\tlikes\tc\n", want: chain},
	{name: "any order", content: "tail,relation,head\nb,likes,a\nc,knows,b\n", want: chain},
	{name: "verb", content: "Subject,Verb,Object\na,likes,b\nb,knows,c\n", want: chain},
	{name: "kgtk", content: "id\tnode1\tlabel\tnode2\ne1\ta\tp\tb\ne2\tb\tp\tc\n", want: chain},
	{name: "letters", content: "h,r,t\n1,0,2\n2,0,3\n", want: path},
	{name: "numbered", content: "head_id,relation_id,tail_id\n1,7,2\n2,7,3\n", want: path},
	{name: "weighted", content: "entity1,relation,entity2,weight\n1,likes,2,5\n2,likes,3,6\n", want: weighted},
	{name: "typed", content: "node1,type,node2\na,x,b\nb,y,c\n", want: chain},
	{name: "bare", content: "a\tlikes\tb\nb\tknows\tc\n", want: chain, warning: "--columns 1,3 confirms"},
	{name: "wikidata", content: "Q1 P1 Q2\nQ3 P1 Q4\nQ5 P2 Q6\n", want: "Q1>Q2; Q2; Q3>Q4; Q4; Q5>Q6; Q6", warning: "triples"},
	{name: "numbers", content: "01 x 02\n02 x 03\n", want: "01>x=2; 02>x=3; x", warning: "--columns 1,3"},
	{name: "wordnet", content: numbered(9, func(i int) string { return fmt.Sprintf("0%d\t_kind_of\t00", i%2+1) }), want: "00; 01>00; 02>00", warning: "triples"},
	{name: "n-triples", content: "<a> <p> <b> .\n<b> <p> <c> .\n", refusal: "--columns 1,3"},
	{name: "tabs.sif", content: "a\tpp\tb\tc d\nlone one\nb\tpd\ta\t\t\n", want: "a>b c d; b>a; c d; lone one"},
	{name: "spaces.sif", content: "a 1 b\nb -1 c\nd\ne pp\n", want: chain + "; d; e"},
	{name: "numbers.sif", content: "1 pp 2\n2 pp 3\n", want: path},
	{name: "sif by content", content: "a pp b c\nb pp c\nd\n", want: "a>b c; b>c; c; d"},
	{name: "told", flags: "--format sif", content: "a b b\nb a c\n", want: chain},
	{name: "header.sif", content: "source\tmetaedge\ttarget\na\tx\tb\nb\tx\tc\n", want: chain},
	{name: "pairs.sif", content: "a b\nb c\n", want: chain},
	{name: "weights.sif", content: "a b 0.5\n", want: "a>b=0.5; b"},
	{name: "columns.sif", flags: "--columns 3,1", content: "b pp a\nc pp b\n", want: chain},
}

var directions = []sample{
	{name: "gmns", content: "link_id,from_node_id,to_node_id,directed,length\n1,1,2,0,5\n2,2,3,1,6\n", want: "1>2=5; 2>1=5 3=6; 3"},
	{name: "osm2gmns", content: "link_id,name,from_node_id,to_node_id,directed,dir_flag,length,from_biway\n1,,1,2,TRUE,-1,5,1\n2,,2,3,,1,6,0\n", want: weighted},
	{name: "none directed", content: "from,to,is_directed\n1,2,False\n", want: "1-2; 2-1"},
	{name: "third", content: "from,to,directed\n1,2,1\n2,3,0\n", want: "1>2; 2>3; 3>2"},
	{name: "late value", content: "from,to,directed\n" + strings.Repeat("1,2,1\n", 600) + "2,3,maybe\n", refusal: "line 602"},
	{name: "pgrouting", content: "id,source,target,cost,reverse_cost\n1,1,2,4,4\n2,2,3,-1,7\n3,3,4,1,2\n4,5,1,-1,-1\n", want: "1>2=4; 2>1=4; 3>2=7 4=1; 4>3=2; 5"},
	{name: "pgrouting unweighted", flags: "--unweighted", content: "source,target,cost,reverse_cost\n1,2,4,-1\n3,2,-1,7\n", want: path},
	{name: "pgrouting undirected", flags: "--undirected", content: "source,target,cost,reverse_cost\n1,2,4,4\n3,2,-1,7\n", want: "1-2=4; 2-1=4 3=7; 3-2=7"},
	{name: "osm2pgrouting", content: "gid,length,source,target,cost,reverse_cost,cost_s,reverse_cost_s,one_way\n1,9,1,2,5,-5,1,-1,1\n2,9,2,3,6,-6,2,-2,1\n", want: weighted},
	{name: "seconds", flags: "--columns source,target,cost_s", content: "source,target,cost,reverse_cost,cost_s,reverse_cost_s\n1,2,5,5,1,2\n", want: "1>2=1; 2>1=2"},
	{name: "by length", flags: "--columns source,target,km", content: "source,target,cost,reverse_cost,km\n1,2,1,-1,5\n3,2,-1,1,6\n", want: weighted},
	{name: "aequilibrae", content: "link_id,a_node,b_node,direction,distance\n100,1,2,0,5\n101,2,3,1,6\n", want: weighted, warning: "Column direction"},
	{name: "oneway", content: "u,v,oneway\n1,2,yes\n2,3,no\n", want: path, warning: "Column oneway"},
	{name: "far down", content: "u,v,two_way\n" + strings.Repeat("1,2,0\n", 600) + "2,3,1\n", want: path, warning: "from 2 to 3"},
	{name: "by its values", content: "source,target,flow\n1,2,one-way\n2,3,two-way\n", want: path, warning: "Column flow"},
	{name: "osmnx", content: "u,v,key,osmid,oneway,reversed,length\n1,2,0,77,False,False,5\n2,1,0,77,False,True,5\n2,3,0,78,True,False,6\n", want: "1>2=5; 2>1=5 3=6; 3"},
	{name: "all forward", content: "u,v,dir_flag,length\n1,2,1,5\n2,3,1,6\n", want: weighted},
	{name: "compass", content: "from,to,direction\n1,2,N\n2,3,SE\n", want: path},
	{name: "either way", flags: "--undirected", content: "u,v,oneway\n1,2,no\n", want: "1-2; 2-1"},
	{name: "neo4j", content: ":START_ID(Person),:END_ID(Post)\n1,2\n2,3\n", want: path, warning: "--bipartite"},
	{name: "neo4j apart", content: ":START_ID(Person),:END_ID(Post)\n1,2\n", want: "1>2; 2"},
	{name: "neo4j one space", content: ":START_ID(Person),:END_ID(Person),:TYPE\n1,2,KNOWS\n2,3,KNOWS\n", want: path},
}

var dialects = []sample{
	{name: "string", flags: "--columns node1,node2,combined_score", content: "#node1\tnode2\tx\tcombined_score\n1\t2\t0\t5\n2\t3\t0\t6\n", want: weighted},
	{name: "string guessed", content: "#node1\tnode2\tnode1_id\tnode2_id\na\tb\tx\ty\nb\tc\ty\tz\n", want: chain},
	{name: "short hash", content: "#node1 node2\n1 2\n2 3\n", want: path},
	{name: "hash and space", content: "# id u v length\n7 1 2 5\n8 2 3 6\n", want: weighted},
	{name: "hash as a name", content: "#\tsource\ttarget\n1\ta\tb\n2\tb\tc\n", want: chain},
	{name: "prose", content: "# made by our script\n1 2 3 4\n", refusal: "no header"},
	{name: "colons", content: "1::2::5\n2::3::6\n", want: weighted},
	{name: "colons told", flags: "--delimiter :: --columns 1,2", content: "a::\"b\"::x y\nb::c:d::z z\n", want: "a>b; b>c:d; c:d"},
	{name: "colons in ids", content: "std::a std::b\n", want: "std::a>std::b; std::b"},
	{name: "r", content: "\"from\" \"to\" \"weight\"\n\"1\" 1 2 5\n\"2\" 2 3 6\n", want: weighted},
	{name: "r subset", content: "\"V1\"\t\"V2\"\n\"7\"\t\"a\"\t\"b\"\n\"3\"\t\"b\"\t\"c\"\n", want: chain},
	{name: "r any names", content: "\"boss\",\"clerk\"\n\"1\",\"a\",\"b\"\n\"2\",\"b\",\"c\"\n", want: chain},
	{name: "r unquoted", content: "from to\n1 a b\n2 b c\n", want: chain},
	{name: "a name too few", content: "from to\n1 2 5\n2 3 6\n3 4 7\n", refusal: "3 fields"},
	{name: "spaced thousands", content: "a;b;1 200,5\nb;c;1\u00a0000\u00a0000\nc;a;2'000\n", want: "a>b=1200.5; b>c=1e+06; c>a=2000"},
	{name: "spaced thousands and tabs", content: "from\tto\tkm\n1\t2\t1 200\n2\t3\t3 400\n", want: "1>2=1200; 2>3=3400; 3"},
	{name: "no thousands", content: "a,b,1\nb,c,1 20\n", refusal: "not a number"},
	{name: "size as comment", content: "%%MatrixMarket matrix coordinate pattern symmetric\n%3 3 1\n2 1\n", want: "1-2; 2-1; 3"},
	{name: "size as comment, with values", content: "%%MatrixMarket matrix coordinate integer general\n% 3 3 2\n1 2 5\n2 3 6\n", want: weighted},
	{name: "size twice", content: "%%MatrixMarket matrix coordinate integer general\n% 9 9 9\n3 3 2\n1 2 5\n2 3 6\n", want: weighted},
	{name: "size as comment, cut", content: "%%MatrixMarket matrix coordinate pattern general\n% 3 3 2\n1 2\n", refusal: "truncated"},
}

func TestEdgeIDsAreNeitherEndsNorWeights(t *testing.T) { checkSamples(t, keyedTables) }
func TestTriples(t *testing.T)                         { checkSamples(t, triples) }
func TestDirectionColumns(t *testing.T)                { checkSamples(t, directions) }
func TestDialects(t *testing.T)                        { checkSamples(t, dialects) }

func TestRatings(t *testing.T) {
	const rated, clicked = "1>2=5; 2", "1>2; 2"
	for content, want := range map[string]string{
		"1\t2\t5\t881250949\n": rated, "1::2::5::978300760\n": rated, "1 2 881250949\n": clicked, "1,2,881250949,4\n": clicked,
		"user,item,timestamp\n1,2,7\n": clicked, "item,user,day,plays\n2,1,3,5\n": rated, "id,user,item,stars\n9,1,2,5\n": rated,
	} {
		g, log, err := load(t, graph.Source{Reader: strings.NewReader(content), Ratings: true}, graph.Resources{})
		if err != nil {
			t.Errorf("%q: %v", content, err)
		} else if got := render(t, g); got != want || log[slog.LevelWarn] != "" {
			t.Errorf("%q: got %s, want %s; warnings %q", content, got, want, log[slog.LevelWarn])
		}
	}
}

func TestReadLineSuggestsUndirected(t *testing.T) {
	for content, want := range map[string]bool{
		"1 2\n1 3\n2 3\n": true, "a,b,1\nb,c,2\n": true, "1 2\n3 2\n": false, "1 2\n2 1\n": false, "1 2\n1 2\n2 3\n": false,
		"# Directed graph\n1 2\n2 3\n": false, "p sp 3 2\na 1 2 1\na 2 3 1\n": false,
	} {
		_, log, err := load(t, graph.Source{Reader: strings.NewReader(content)}, graph.Resources{})
		if got := log[slog.LevelInfo]; err != nil || strings.Contains(got, "--undirected") != want {
			t.Errorf("%q: got %q, %v", content, got, err)
		}
	}
}
