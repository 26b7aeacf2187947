package nodelink

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

// ownIDs is the --vertex-id that asks for the ids that the file's edges use.
const ownIDs = "id"

// A label's record has a key, an attribute's number and a length; then its text.
const labelSize = 7

func (g *Graph) naming() []string {
	switch g.sink.VertexID {
	case "":
		return g.Naming
	case ownIDs:
		return nil
	}
	return []string{g.sink.VertexID}
}

// Names reports whether vertices may be named by this attribute of theirs.
func (g *Graph) Names(attribute string) bool {
	return slices.ContainsFunc(g.naming(), func(name string) bool { return strings.EqualFold(name, attribute) })
}

// Label notes an attribute of a node. Its line breaks become spaces.
func (g *Graph) Label(key uint32, attribute string, label []byte) error {
	if label = bytes.TrimSpace(label); len(label) == 0 || !g.Names(attribute) {
		return nil
	}
	if bytes.ContainsAny(label, "\r\n") {
		label = bytes.Join(bytes.Fields(label), []byte(" "))
	}
	label = label[:min(len(label), ids.MaxLength+1)]
	number := slices.Index(g.labelled, strings.ToLower(attribute))
	if number < 0 {
		number, g.labelled = len(g.labelled), append(g.labelled, strings.ToLower(attribute))
	}
	record := append(binary.LittleEndian.AppendUint32(g.labels.buffer, key), byte(number))
	g.labels.buffer = append(binary.LittleEndian.AppendUint16(record, uint16(len(label))), label...)
	return g.labels.endRecord()
}

// nodes are the file's nodes, numbered in the order of their ids.
type nodes struct {
	*Graph
	table     ids.Table
	numbering *ids.Numbering
}

func (n *nodes) numberOf(key uint32) uint32 {
	var number [1]uint32
	n.numbering.Apply(number[:], []uint32{key})
	return number[0]
}

// addVertices gives the sink a vertex for each node, and returns how to turn a node's key into the sink's.
func (g *Graph) addVertices(ctx context.Context) (keyOf func(uint32) uint32, err error) {
	if g.ids.Full() {
		limit := g.account.Usage().Used + g.account.Room()
		return nil, &memory.LimitError{Need: limit + 1, Limit: limit}
	}
	n, names := &nodes{Graph: g}, g.account.Sub(memory.Unlimited)
	defer names.Close()
	if n.table, n.numbering, err = g.ids.Finish(names); err != nil {
		return nil, err
	}
	attribute, err := n.chooseNames(ctx)
	if err != nil {
		return nil, err
	}
	keys, err := memory.AllocDirty[uint32](g.account, memory.Graph, n.table.Count)
	if err != nil {
		return nil, err
	}
	w := g.sink.Writers[0]
	err = n.eachName(ctx, attribute, func(node uint32, name []byte) error {
		keys[node] = w.Vertex(name)
		return w.Err()
	})
	g.labels.log.Clear()
	return func(key uint32) uint32 { return keys[n.numberOf(key)] }, err
}

// eachName calls use for every label of an attribute, and then with the id of every node that has none.
func (n *nodes) eachName(ctx context.Context, attribute int, use func(node uint32, name []byte) error) error {
	named, err := memory.Alloc[bool](n.account, memory.Graph, n.table.Count)
	if err != nil {
		return err
	}
	defer memory.Free(n.account, named)
	err = n.labels.play(ctx, false, func(record []byte) (int, error) {
		size := labelSize + int(binary.LittleEndian.Uint16(record[5:]))
		node := n.numberOf(binary.LittleEndian.Uint32(record))
		if int(record[4]) != attribute || named[node] {
			return size, nil
		}
		named[node] = true
		return size, use(node, record[labelSize:size])
	})
	var id []byte
	for node := 0; node < len(named) && err == nil; node++ {
		if !named[node] {
			id = n.table.Append(id[:0], uint32(node))
			err = cmp.Or(use(uint32(node), id), ctx.Err())
		}
	}
	return err
}

// chooseNames returns the number of the first attribute that tells all nodes apart, or -1.
func (n *nodes) chooseNames(ctx context.Context) (int, error) {
	var doubt string
	for _, name := range n.naming() {
		attribute := slices.Index(n.labelled, strings.ToLower(name))
		if attribute < 0 {
			continue
		}
		flaw, err := n.flawOf(ctx, attribute)
		if err != nil || flaw == "" {
			n.sink.Layout.VertexID = name
			return attribute, err
		}
		doubt = cmp.Or(doubt, "the "+name+" "+flaw)
	}
	switch asked := n.sink.VertexID; {
	case asked != "" && asked != ownIDs:
		return -1, fault.Inputf("--vertex-id %s cannot name the vertices of %s: %s", asked, n.in.Name, cmp.Or(doubt, "none has such an attribute"))
	case doubt != "":
		n.sink.Warnf("The vertices of %s go by their ids, since %s; --vertex-id id confirms that.", n.in.Name, doubt)
	}
	return -1, nil
}

// flawOf says why an attribute's labels cannot be ids, if they cannot. Names are compared by their hashes.
func (n *nodes) flawOf(ctx context.Context, attribute int) (flaw string, err error) {
	hashes, err := memory.AllocDirty[uint64](n.account, memory.Graph, n.table.Count)
	if err != nil {
		return "", err
	}
	defer memory.Free(n.account, hashes)
	seed := maphash.MakeSeed()
	err = n.eachName(ctx, attribute, func(node uint32, name []byte) error {
		if bad := format.CheckID(name); bad != nil && flaw == "" {
			flaw = text.Quote(name) + " " + bad.Error()
		}
		hashes[node] = maphash.Bytes(seed, name)
		return nil
	})
	if err != nil || flaw != "" {
		return flaw, err
	}
	slices.Sort(hashes)
	if !hasRepeat(hashes) {
		return "", nil
	}
	err = n.eachName(ctx, attribute, func(_ uint32, name []byte) error {
		at, _ := slices.BinarySearch(hashes, maphash.Bytes(seed, name))
		if flaw == "" && hasRepeat(hashes[at:min(at+2, len(hashes))]) {
			flaw = text.Quote(name) + " stands for more than one"
		}
		return nil
	})
	return flaw, err
}

func hasRepeat(sorted []uint64) bool {
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return true
		}
	}
	return false
}
