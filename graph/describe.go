package graph

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
)

// A Description says how a graph was read and what it holds.
type Description struct {
	Name        string `json:"name"`
	Format      string `json:"format"`
	Parts       int    `json:"parts"`
	Compression string `json:"compression,omitempty"`
	Encoding    string `json:"encoding,omitempty"`
	Delimiter   string `json:"delimiter,omitempty"`
	Header      bool   `json:"header"`
	// Columns names the source, the target and any weight of a table, as --columns would.
	Columns []string `json:"columns,omitempty"`
	// Sheet is the sheet of a workbook, and VertexID the attribute that names the vertices in place of their ids.
	Sheet    string `json:"sheet,omitempty"`
	VertexID string `json:"vertex_id,omitempty"`

	Vertices int `json:"vertices"`
	// Edges counts an undirected edge once.
	Edges     int64 `json:"edges"`
	Directed  bool  `json:"directed"`
	Weighted  bool  `json:"weighted"`
	Bipartite bool  `json:"bipartite"`

	SelfLoops     int64   `json:"self_loops"`
	RepeatsMerged int64   `json:"repeats_merged"`
	MaxDegree     int     `json:"max_degree"`
	MinWeight     float64 `json:"min_weight"`
	MaxWeight     float64 `json:"max_weight"`
	FirstID       string  `json:"first_id"`
	LastID        string  `json:"last_id"`
	// EdgeBytes is the memory that the edges take unless they are on disk.
	EdgeBytes int64 `json:"edge_bytes"`
}

// Describe returns what loading found out.
func (g *Graph) Describe() Description { return g.about }

// setEdges completes a graph with its arcs.
func (g *Graph) setEdges(r build.Result, directed bool) {
	g.IDs.table, g.Edges, g.Directed, g.MaxDegree, g.MaxWeight = r.IDs, r.Edges, directed, r.MaxDegree, r.MaxWeight
	g.stats = r.Stats
	d := &g.about
	d.Vertices, d.Edges, d.RepeatsMerged = r.IDs.Count, r.Edges.Arcs, r.Merged
	if !directed {
		d.Edges, d.RepeatsMerged = (r.Edges.Arcs+r.Loops)/2, (r.Merged+r.MergedLoops)/2
	}
	d.Directed, d.Weighted, d.Bipartite = directed, r.Edges.Weights != csr.NoWeights, g.IDs.prefixes[1] != ""
	d.SelfLoops, d.MaxDegree, d.MinWeight, d.MaxWeight = r.Loops, r.MaxDegree, r.MinWeight, r.MaxWeight
	d.FirstID, d.LastID = string(r.IDs.Append(nil, 0)), string(r.IDs.Append(nil, uint32(r.IDs.Count-1)))
	d.EdgeBytes = csr.ResidentSize(r.IDs.Count, r.Edges.Arcs, r.Edges.Weights)
}

// Rows returns the description as labels and values, for people.
func (d Description) Rows() [][2]string {
	rows := [][2]string{{"format", d.layout()}}
	if len(d.Columns) > 0 {
		rows = append(rows, [2]string{"columns", strings.Join(d.Columns, ", ")})
	}
	weights := "none"
	if d.Weighted {
		weights = strconv.FormatFloat(d.MinWeight, 'g', -1, 64) + " to " + strconv.FormatFloat(d.MaxWeight, 'g', -1, 64)
	}
	return append(rows, [][2]string{
		{"vertices", strconv.Itoa(d.Vertices)},
		{"edges", strconv.FormatInt(d.Edges, 10)},
		{"direction", d.direction()},
		{"weights", weights},
		{"ids", d.FirstID + " to " + d.LastID},
		{"self-loops", strconv.FormatInt(d.SelfLoops, 10)},
		{"repeats merged", strconv.FormatInt(d.RepeatsMerged, 10)},
		{"largest out-degree", strconv.Itoa(d.MaxDegree)},
		{"edges in memory", memory.Format(d.EdgeBytes)},
	}...)
}

func (d Description) layout() string {
	facts := []string{d.Format}
	if d.Parts > 1 {
		facts = append(facts, text.Counted(int64(d.Parts), "part", "parts"))
	}
	for _, fact := range []string{d.Compression, d.Encoding} {
		if fact != "" {
			facts = append(facts, fact)
		}
	}
	if d.Sheet != "" {
		facts = append(facts, "sheet "+d.Sheet, text.Pick(d.Header, "header", "no header"))
	}
	if d.VertexID != "" {
		facts = append(facts, "vertices by "+d.VertexID)
	}
	if d.Delimiter != "" {
		facts = append(facts, "split at "+text.DelimiterName(d.Delimiter), text.Pick(d.Header, "header", "no header"))
	}
	return strings.Join(facts, ", ")
}

func (d Description) direction() string {
	return text.Pick(d.Directed, "directed", "undirected") + text.Pick(d.Bipartite, ", bipartite", "")
}

// sentence is the one line that says what was understood.
func (d Description) sentence() string {
	ends, weights := "", text.Pick(d.Weighted, "weighted", "unweighted")
	if len(d.Columns) > 0 && (d.Header || d.Columns[0] != "1" || d.Columns[1] != "2") {
		ends = fmt.Sprintf(" from column %s to %s", d.Columns[0], d.Columns[1])
	}
	if len(d.Columns) > 2 {
		weights += " by column " + d.Columns[2]
	}
	if d.RepeatsMerged > 0 {
		weights += ", " + text.Counted(d.RepeatsMerged, "repeat", "repeats") + " merged"
	}
	return fmt.Sprintf("Read %s (%s): %s, %s%s, %s, %s.", d.Name, d.layout(),
		text.Counted(int64(d.Vertices), "vertex", "vertices"), text.Counted(d.Edges, "edge", "edges"), ends, d.direction(), weights)
}
