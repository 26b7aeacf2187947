package graph_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
)

func checkFolders(t *testing.T, samples []sample) {
	for _, s := range samples {
		t.Run(s.name, func(t *testing.T) {
			folder := t.TempDir()
			for _, file := range txtar.Parse([]byte(s.content)).Files {
				write(t, filepath.Join(folder, file.Name), file.Data)
			}
			s.check(t, filepath.Join(folder, "t"))
		})
	}
}

func TestKeysOfFoldersAreColumns(t *testing.T) {
	checkFolders(t, []sample{
		{name: "weight", content: "-- t/weight=5/a --\nsource,target\n1,2\n-- t/weight=6/a --\nsource,target\n2,3\n", want: weighted},
		{name: "no header", content: "-- t/weight=5/a --\n1,2\n-- t/weight=6/a --\n2,3\n", want: weighted},
		{name: "type", content: "-- t/type=Directed/a --\nsource,target\n2,3\n-- t/type=Undirected/a --\nsource,target\n1,2\n", want: "1>2; 2>1 3; 3"},
		{name: "source", content: "-- t/source=New%20York/a --\ntarget,weight\nb,5\n-- t/source=b/a --\ntarget,weight\nc,6\n", want: "New York>b=5; b>c=6; c"},
		{name: "one column", content: "-- t/dst=2/a --\nsrc\n1\n-- t/dst=3/a --\nsrc\n2\n", want: path},
		{name: "user", content: "-- t/user=1/a --\nitem,rating\n2,5\n-- t/user=2/a --\nitem,rating\n3,6\n", want: weighted},
		{name: "asked for", flags: "--columns 1,2,km", content: "-- t/y=1/km=5/a --\n1,2\n-- t/y=1/km=6/a --\n2,3\n", want: weighted},
		{name: "of no meaning", content: "-- t/day=5/source=web/a --\n1,2\n-- t/day=6/source=app/a --\n2,3\n", want: path},
		{name: "also in the file", content: "-- t/weight=9/a --\nsource,target,weight\n1,2,5\n2,3,6\n", want: weighted},
		{name: "null", content: "-- t/weight=5/a --\n1,2\n-- t/weight=__HIVE_DEFAULT_PARTITION__/a --\n2,3\n", refusal: "the weight in the name of its folder"},
		{name: "missing", content: "-- t/weight=5/a --\n1,2\n-- t/z --\n2,3\n", refusal: "no folder named weight="},
	})
}

func TestTablesWithALog(t *testing.T) {
	commit := func(version int, actions ...string) string {
		return fmt.Sprintf("-- t/_delta_log/%020d.json --\n%s\n", version, strings.Join(actions, "\n"))
	}
	const files, addA, addB = "-- t/a --\n1,2\n-- t/b c --\n2,3\n", `{"add":{"path":"a"}}`, `{"add":{"path":"b%20c"}}`
	checkFolders(t, []sample{
		{name: "appended", content: files + commit(0, `{"protocol":{"minReaderVersion":1}}`, addA) + commit(1, addB), want: path},
		{name: "overwritten", content: files + commit(0, addA) + commit(1, addB, `{"remove":{"path":"a"}}`), want: "2>3; 3", warning: "Delta"},
		{name: "partitioned", content: "-- t/x/a --\n1,2\n" + commit(0, `{"add":{"path":"x/a","partitionValues":{"weight":"5","day":null}}}`), want: "1>2=5; 2"},
		{name: "vacuumed", content: files + commit(0, `{"add":{"path":"gone"}}`), refusal: "gone"},
		{name: "log cleaned", content: files + commit(11, addA), refusal: "commit 0 is gone"},
		{name: "deletion vectors", content: files + commit(0, addA) + commit(1, `{"add":{"path":"a","deletionVector":{"cardinality":1}}}`, `{"remove":{"path":"a"}}`), refusal: "deletion vectors"},
		{name: "column mapping", content: files + commit(0, `{"metaData":{"configuration":{"delta.columnMapping.mode":"name"}}}`, addA), refusal: "column mapping"},
		{name: "new feature", content: files + commit(0, `{"protocol":{"readerFeatures":["catalogManaged"]}}`, addA), refusal: "catalogManaged"},
		{name: "clone", content: commit(0, `{"add":{"path":"../a"}}`), refusal: "outside"},
		{name: "damaged", content: files + commit(0, `{"add":`), refusal: "Delta table that Volley cannot follow"},
		{name: "iceberg", content: "-- t/data/a --\n1,2\n-- t/metadata/v1.metadata.json --\n{}\n", refusal: "Iceberg"},
		{name: "hudi", content: files + "-- t/.hoodie/hoodie.properties --\n", refusal: "Hudi"},
	})
	data := filepath.Dir(write(t, "data/a", "1,2\n2,3\n"))
	write(t, data+"/../metadata/v1.metadata.json", "{}")
	sample{want: path, warning: "lies in the Iceberg table"}.check(t, data)
}

func TestVertexFileWithData(t *testing.T) {
	for _, c := range [][3]string{
		{"1 2\n", "1 0.5\n2 0.25\n3 1\n", "1>2; 2; 3"}, {"1 2\n", "3|x y\n", "1>2; 2; 3"}, {"a b\n", "a 31\nc 25\n", "a>b; b; c"},
		{"a,b\n", "New York\n5 th,1\n", "5 th; New York; a>b; b"},
	} {
		edges := write(t, "g.e", c[0])
		write(t, strings.TrimSuffix(edges, "e")+"v", c[1])
		sample{want: c[2]}.check(t, edges)
	}
}

// Any log gives a refusal, or files within its table.
func FuzzDeltaLog(f *testing.F) {
	f.Add(`{"add":{"path":"a","partitionValues":{"weight":"2"}}}` + "\n" + `{"remove":{"path":"b"}}`)
	folder := filepath.Dir(write(f, "a", "1,2\n"))
	f.Fuzz(func(t *testing.T, log string) {
		write(t, folder+"/_delta_log/00000000000000000000.json", log)
		source := graph.Source{Path: folder}
		for _, file := range source.Files() {
			if !strings.HasPrefix(file, folder) {
				t.Errorf("%s is outside the table", file)
			}
		}
		if _, _, err := load(t, source, graph.Resources{}); err != nil && !errors.Is(err, fault.ErrInput) {
			t.Error(err)
		}
	})
}
