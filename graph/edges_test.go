package graph_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	cleanRoads = "source,target,weight\nZoë,Bob,1.5\nBob,Cy,2\nZoë,Cy,9\n"
	roads      = "Bob>Cy=2; Cy; Zoë>Bob=1.5 Cy=9"
	path       = "1>2; 2>3; 3"
)

func encode(t *testing.T, scheme encoding.Encoding, text string) string {
	encoded, err := scheme.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func changed(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanRoads) }

var savedRoads = []sample{
	{name: "clean", content: cleanRoads, want: roads},
	{name: "bom", content: "\ufeff" + changed("\n", "\r\n"), want: roads},
	{name: "mac", content: strings.TrimSpace(changed("\n", "\r")), want: roads},
	{name: "tabs", content: changed(",", "\t"), want: roads},
	{name: "bars", content: changed(",", " | "), want: roads},
	{name: "spaces", content: changed(",", "   "), want: roads},
	{name: "german", content: changed(",", ";", ".", ","), want: roads},
	{name: "spaced german", content: changed(",", " ", ".", ",", "2", "2,0"), want: roads},
	{name: "quoted comma", content: changed("1.5", `"1,5"`), want: roads},
	{name: "all quoted", content: `"` + changed(",", `","`, "9\n", `9"`, "\n", "\"\n\""), want: roads},
	{name: "capitals", content: changed("source,target,weight", "FROM_ID , ToNode,Weight (km)"), want: roads},
	{name: "empty rows", content: changed("2\n", "2\n\n  \n,,\n") + ",,\n", want: roads},
	{name: "empty column", content: changed("\n", ",\n"), want: roads},
	{name: "comments", content: "# Exported today\n" + changed("2\n", "2\n# it's \"fine\n"), want: roads},
	{name: "sep line", content: "sep=;\n" + changed(",", ";"), want: roads},
	{name: "joined", content: changed("2\n", "2\n\ufeffsource,target,weight\n"), want: roads},
	{name: "titled", content: "Road lengths\n\n" + cleanRoads, want: roads, warning: "skipped as a title"},
	{name: "two headers", content: "Places,,Values\n" + cleanRoads, want: roads, warning: "skipped as a title"},
	{name: "commented header", content: "# weight dst src\n1.5 Bob Zoë\n2 Cy Bob\n9 Cy Zoë\n", want: roads},
	{name: "other names", content: changed("source,target,weight", "a,b,km"), want: roads},
	{name: "pandas", content: ",source,target,weight\n0,Zoë,Bob,1.5\n1,Bob,Cy,2.0\n2,Zoë,Cy,9.0\n", want: roads},
	{name: "pandas unnamed", content: ",0,1,2\n0,Zoë,Bob,1.5\n1,Bob,Cy,2.0\n2,Zoë,Cy,9.0\n", want: roads},
	{name: "gephi", content: "Id,Target,Source,Type,Label,Weight\n0,Bob,Zoë,Directed,\"two\nlines, \"\"quoted\"\"\",1.5\n1,Cy,Bob,Directed,,2\n2,Cy,Zoë,Directed,,9\n", want: roads},
	{name: "networkx", content: "Zoë Bob {'weight': 1.5, 'k': 1}\nBob Cy {'k': 2, 'weight': np.int64(2)}\nZoë Cy {'weight': 9, 'k': 3}\n", want: roads},
	{name: "other delimiter", flags: "--delimiter :", content: changed(",", ":"), want: roads},
	{name: "by name", flags: "--columns B,c,km", content: "km,c,b,x\n1.5,Bob,Zoë,0\n2,Cy,Bob,0\n9,Cy,Zoë,0\n", want: roads},
	{name: "by position", flags: "--columns 3,2,1", content: "1.5,Bob,Zoë,0\n2,Cy,Bob\n9,Cy,Zoë,0,0\n", want: roads},
}

func TestFilesAsPeopleSaveThem(t *testing.T) { checkSamples(t, savedRoads) }

func TestEncodings(t *testing.T) {
	russian := encode(t, charmap.Windows1251, "Москва Тверь\n")
	checkSamples(t, []sample{
		{name: "utf-16le", content: encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), cleanRoads), want: roads},
		{name: "utf-16be", content: encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), cleanRoads), want: roads},
		{name: "unmarked", content: encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), cleanRoads), want: roads},
		{name: "western", content: encode(t, charmap.Windows1252, cleanRoads), want: roads, warning: "Windows-1252"},
		{name: "one stray byte", content: strings.Replace(cleanRoads, "ë", "\xeb", 1), want: roads, warning: "line 2"},
		{name: "both in one id", content: "Zo\xeb-Günes,a\n", refusal: "--encoding"},
		{name: "russian", content: russian, refusal: "--encoding"},
		{name: "told", flags: "--encoding windows-1251", content: russian, want: "Москва>Тверь; Тверь"},
		{name: "told wrongly", flags: "--encoding utf-8", content: "Zo\xeb a\n", refusal: "not UTF-8"},
		{name: "cut utf-16", content: "\xff\xfea\x00 \x00b\x00c", refusal: "not valid utf-16le"},
		{name: "unknown", flags: "--encoding klingon", content: "a b\n", refusal: "klingon"},
		{name: "accents apart", content: "Zoë a\nZoe\u0308 a\n", want: "Zoe\u0308>a; Zoë>a; a", warning: "look alike"},
	})
}

var meanings = []sample{
	{name: "numeric order", content: "10 9\n-3 10\n", want: "-3>10; 9; 10>9"},
	{name: "bytewise order", content: "10 9\nx 10\n", want: "10>9; 9; x>10"},
	{name: "padded ids", content: "007 7\n10 -0\n0 99999999999999999999\n", want: "-0; 0>99999999999999999999; 007>7; 7; 10>-0; 99999999999999999999"},
	{name: "long ids", content: "9223372036854775807 -9223372036854775808\n", want: "-9223372036854775808; 9223372036854775807>-9223372036854775808"},
	{name: "vertex count", flags: "--vertex-count 4", content: "0 2\n2 9\n", want: "0>2; 1; 2>9; 3; 9"},
	{name: "hexadecimal", content: "1e5 100000\n", want: "100000; 1e5>100000"},
	{name: "repeats", content: "1 2\n2 3\n1 2\n", want: path},
	{name: "multigraph", flags: "--multigraph", content: "1 2\n1 2\n", want: "1>2 2; 2"},
	{name: "parallel", content: "1 2 5\n1 2 0\n1 2 5\n", want: "1>2=0 2=5 2=5; 2"},
	{name: "loop", flags: "--undirected", content: "1 1 3\n1 2 4\n", want: "1-1=3 2=4; 2-1=4"},
	{name: "reverse", flags: "--reverse", content: "3 2\n2 1\n", want: path},
	{name: "unweighted", flags: "--unweighted", content: "1 2 -1\n2 3 n/a\n1 2 7\n", want: path},
	{name: "signed", flags: "--signed", content: "1 2 -1\n", want: "1>2=-1; 2"},
	{name: "bipartite", flags: "--bipartite", content: "user,film\n1,1\n2,1\n", want: "film:1; user:1>film:1; user:2>film:1"},
	{name: "ratings", content: "userId,movieId,rating,timestamp\n1,2,4.5,964982703\n", want: "1>2=4.5; 2"},
	{name: "names with spaces", content: "New York,Los Angeles\nLos Angeles,\"Portland, OR\"\n", want: "Los Angeles>Portland, OR; New York>Los Angeles; Portland, OR"},
	{name: "half quoted", content: "a\t\"Heroes\" (album)\n", want: `"Heroes" (album); a>"Heroes" (album)`},
	{name: "tab and space", content: "1 2\t5\n2\t3 6\n", want: "1>2=5; 2>3=6; 3"},
	{name: "end comments", content: "1 2 # first\n2 3\n", want: path},
	{name: "hashtags", content: "source,target\n#go,#rust\n", want: "#go>#rust; #rust"},
	{name: "flow network", content: "source target 3\nsource a 1\n", want: "a; source>a=1 target=3; target"},
	{name: "flow header", content: "source,target,weight\nsource,target,3\n", want: "source>target=3; target"},
	{name: "ids like names", content: "Start Menu,End User\n", want: "End User; Start Menu>End User"},
	{name: "numbered ends", content: "src1,dst1\n", want: "dst1; src1>dst1"},
	{name: "qualified names", content: "dest_airport,Source Airport\nb,a\n", want: "a>b; b"},
	{name: "counts like an edge", flags: "--header", content: "2 3\n1 2\n2 3\n", want: path},
	{name: "genes", content: "PAR1 node1\n", want: "PAR1>node1; node1"},
	{name: "node header", content: "node1,node2\nann,bob\n", want: "ann>bob; bob"},
	{name: "words of a header", content: "Head Office,Parent Company\na,b\n", want: "Head Office>Parent Company; Parent Company; a>b; b"},
	{name: "node ids", content: "node1,node2\nnode3,node4\n", want: "node1>node2; node2; node3>node4; node4"},
	{name: "header", flags: "--header", content: "3 2\n1 2\n2 3\n", want: path},
	{name: "no header", flags: "--no-header", content: "from,to\n1,2\n", want: "1>2; 2; from>to; to"},
	{name: "gephi undirected", content: "Source,Target,Type\n1,2,Undirected\n2,2,undirected\n", want: "1-2; 2-1 2"},
	{name: "gephi mixed", content: "Source,Target,Type\n1,2,Undirected\n2,3,Directed\n", want: "1>2; 2>1 3; 3"},
	{name: "networkx bare", content: "1 2 {}\n2 3 {}\n", want: path},
	{name: "networkx partly", content: "1,2,{}\n2,3,{'weight': 4, 'k': 1}\n", want: "1>2=1; 2>3=4; 3"},
	{name: "snap", content: "# Undirected graph: g.txt\n# Nodes: 2 Edges: 1\n# FromNodeId\tToNodeId\n1\t2\n", want: "1-2; 2-1"},
	{name: "konect", content: "% sym unweighted\n% 1 2 2\n1 2 1\n", want: "1-2; 2-1"},
	{name: "konect timed", content: "% asym posweighted\n1 2 3 1000000000\n", want: "1>2=3; 2"},
	{name: "konect bipartite", content: "% bip unweighted\n1 1\n", want: "source:1-target:1; target:1-source:1"},
	{name: "thousands", content: "a;b;1.234,5\nb;c;2\n", want: "a>b=1234.5; b>c=2; c"},
	{name: "settled by another", content: "a\tb\t1,234\nb\tc\t0,5\n", want: "a>b=1.234; b>c=0.5; c"},
	{name: "settled by flag", flags: "--decimal point", content: "a\tb\t1,234\n", want: "a>b=1234; b"},
}

func TestWhatRowsMean(t *testing.T) { checkSamples(t, meanings) }

func TestDoubtfulFilesGetAWarning(t *testing.T) {
	checkSamples(t, []sample{
		{name: "timestamps", content: "1 2 1289241911\n", want: "1>2=1.289241911e+09; 2", warning: "timestamps"},
		{name: "years", content: "from,to,year\n1,2,1999\n", want: "1>2=1999; 2", warning: "timestamps"},
		{name: "unused numbers", content: "from,to,a,b\n1,2,3,4\n", want: "1>2; 2", warning: "--columns"},
		{name: "triples", content: "ann likes bob\n", want: "ann>likes; likes", warning: "--columns 1,3"},
		{name: "header or edge", content: "boss,clerk\nc,d\nd,c\n", want: "boss>clerk; c>d; clerk; d>c", warning: "--header"},
		{name: "edge or header", content: "start end\nstart a\n", want: "a; start>a", warning: "--no-header"},
		{name: "size line", content: "2 4\n0 1\n1 0\n0 0\n1 1\n", want: "0>0 1; 1>0 1; 2>4; 4", warning: "counts of vertices and edges"},
		{name: "row as comment", content: "a b\n#c d\n", want: "a>b; b", warning: "skipped as a comment"},
		{name: "first row as comment", content: "#c d\na b\n", want: "a>b; b", warning: "skipped as a comment"},
		{name: "title", content: "Road map\n1,2\n2,3\n", want: path, warning: "title"},
		{name: "no-break space", content: "a,b\nb\u00a0,a\n", want: "a>b; b; b\u00a0>a", warning: "look alike"},
		{name: "null", content: "1,\\N\n", want: `1>\N; \N`, warning: "missing value"},
		{name: "floats", content: "1 2\n2.0 1\n", want: "1>2; 2; 2.0>1", warning: "look alike"},
		{name: "slip", content: "Ann Bob\nBOB Cy\n", want: "Ann>Bob; BOB>Cy; Bob; Cy", warning: `"BOB" and "Bob"`},
		{name: "cases that count", content: "ab AB\nAB ab\na A\n", want: "A; AB>ab; a>A; ab>AB"},
		{name: "totals", content: "1 2\nTotal 2\n", want: "1>2; 2; Total>2", warning: "named Total"},
		{name: "exponent", content: "99999,1e+05\n100000,1\n", want: "1; 100000>1; 1e+05; 99999>1e+05", warning: `"100000" and "1e+05"`},
		{name: "exponent alone", content: "1.000000000000000000e+00 2.000000000000000000e+00\n", want: "1.000000000000000000e+00>2.000000000000000000e+00; 2.000000000000000000e+00", warning: "not the vertex 1;"},
		{name: "alike on one side", flags: "--bipartite", content: "1 1\n1.00 1\n", want: "source:1>target:1; source:1.00>target:1; target:1", warning: "look alike"},
		{name: "more than declared", content: "# Nodes: 3 Edges: 2\n1 2\n2 3\n1 2\n", want: path, warning: "declares 2"},
	})
}

var faultyTables = []sample{
	{name: "empty", refusal: "no edges"},
	{name: "header only", content: "source,target\n", refusal: "no edges"},
	{name: "negative", content: strings.Repeat("1 2 1\n", 76) + "2 3 -1\n", refusal: `line 77: the weight "-1" is negative`},
	{name: "nan", flags: "--signed", content: "1 2 NaN\n", refusal: "not a number"},
	{name: "infinite", content: "1 2 1e999\n", refusal: "infinite"},
	{name: "first weight", content: "a,b,n/a\nb,c,1\nc,d,2\n", refusal: "line 1"},
	{name: "no weight", content: cleanRoads + "a,b,\n", refusal: "line 5: the weight is missing"},
	{name: "first row short", content: "a b\nc d 1\nd e 2\n", refusal: "line 1"},
	{name: "cut row", content: "1 2 3\n2 3 4\n3 4", refusal: "line 3"},
	{name: "totals", content: cleanRoads + "Total,,12.5\n", refusal: "the target is empty"},
	{name: "stray comma", content: cleanRoads + "a,b,1,5\n", refusal: "line 5"},
	{name: "wide", content: "1,2,3,4\n", refusal: "--columns"},
	{name: "one column", content: "1=2\n2=3\n", refusal: "--delimiter"},
	{name: "adjacency", content: "1 2 3\n2 3\n3 1\n", refusal: "--format adjacency"},
	{name: "which ends", content: "src_a,src_b,dst\n1,2,3\n", refusal: "--columns"},
	{name: "no source", content: "target,weight\na,2\n", refusal: "--columns"},
	{name: "whose id", content: "id,boss,age\n1,2,3\n", refusal: "--columns"},
	{name: "which weight", content: "from,to,cost,length\n1,2,3,4\n", refusal: "--columns"},
	{name: "no such column", flags: "--columns source,goal", content: cleanRoads, refusal: `"goal"`},
	{name: "column twice", flags: "--columns 1,source", content: cleanRoads, refusal: "twice"},
	{name: "both headers", flags: "--header --no-header", content: cleanRoads, refusal: "contradict"},
	{name: "same sides", flags: "--bipartite", content: "id,id\n1,2\n", refusal: "apart"},
	{name: "open quote", content: "a,b\n\"c,d\ne,f\n", refusal: "line 2: a quote is never closed"},
	{name: "first quote open", content: "\"a,b\nc,d\n", refusal: "line 1"},
	{name: "id of two lines", content: "a,b\n\"c\nd\",e\n", refusal: "line break"},
	{name: "thousands or not", content: "a\tb\t1,234\n", refusal: "--decimal"},
	{name: "points or not", content: "a;b;1.234\n", refusal: "--decimal"},
	{name: "both marks", content: strings.Repeat("1 2 1.5\n", 50) + strings.Repeat("1 2 1,5\n", 20), refusal: "line 51"},
	{name: "fewer than declared", content: "# Nodes: 3 Edges: 57\n1 2\n", refusal: "57"},
	{name: "konect cut", content: "% sym unweighted\n% 57 9 9\n1 2\n", refusal: "truncated"},
	{name: "konect dynamic", content: "% sym dynamic\n1 2 -1 5\n", refusal: "dynamic"},
	{name: "binary", content: "1 2\x00\x00\x01\x02", refusal: "not text"},
	{name: "workbook", content: "PK\x03\x04", refusal: "workbook"},
	{name: "graphml", content: "<?xml version=\"1.0\"?>\n", refusal: "GraphML"},
}

func TestFaultyTablesAreRefused(t *testing.T) { checkSamples(t, faultyTables) }

func TestLimits(t *testing.T) {
	checkSamples(t, []sample{
		{name: "long id", content: "a " + strings.Repeat("x", 16<<10+1), refusal: "limit of 16384"},
		{name: "long line", content: "a b\n" + strings.Repeat("x", 3<<20), refusal: "line 2: the line"},
		{name: "endless quote", content: "a,b\n\"" + strings.Repeat("c,d\n", 1<<20), refusal: "line 2"},
		{name: "many fields", content: "a,b\n" + strings.Repeat("x,", 20_000), refusal: "more than 16384 fields"},
		{name: "many vertices", content: "p sp 3000000000 0\n", refusal: "limit of 2147483647"},
		{name: "long preamble", content: strings.Repeat("# words\n", 100_000) + "1 2\n2 3\n", want: path},
	})
}
