package graph

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

// A parser turns the fields that one worker reads into edges.
type parser struct {
	loader   *loader
	sink     *build.Sink
	prefixed [2][]byte
	digits   []byte
	tally    tally
	_        [64]byte // keeps parsers out of each other's cache lines
}

// A tally counts what a worker has seen in one file.
type tally struct {
	rows     int64
	twoWay   int64 // rows that say they are undirected
	weighted int64 // rows with a weight among their attributes
	lists    int64 // lines that list neighbours
	symmetry symmetry
}

// each calls parse for every chunk of the input, on all workers, and sums their tallies.
func (l *loader) each(in *input, workers int, parse func(*parser, *text.Scanner) error) (tally, error) {
	err := in.Each(l.ctx, workers, func(worker int, chunk *text.Scanner) error {
		p := l.parsers[worker]
		if err := parse(p, chunk); err != nil {
			return err
		}
		return p.sink.Err()
	})
	return l.takeTallies(), err
}

func (l *loader) takeTallies() (sum tally) {
	for _, p := range l.parsers {
		sum.rows += p.tally.rows
		sum.twoWay += p.tally.twoWay
		sum.weighted += p.tally.weighted
		sum.lists += p.tally.lists
		sum.symmetry.merge(p.tally.symmetry)
		p.tally = tally{}
	}
	return sum
}

// eachRow is each for a format with one edge to a row. Rows that plain reads
// by itself do not reach parse.
func (l *loader) eachRow(in *input, plain *plainRows, parse func(*parser, *text.Scanner) error) (tally, error) {
	return l.each(in, len(l.parsers), func(p *parser, chunk *text.Scanner) error {
		for {
			if plain != nil {
				p.tally.rows += plain.read(chunk, p.sink)
			}
			if !chunk.Next() {
				return chunk.Err()
			}
			if err := parse(p, chunk); err != nil {
				return err
			}
		}
	})
}

// sided returns an id as it is named on one side: 0 for sources, 1 for targets.
func (p *parser) sided(side int, id []byte) []byte {
	prefix := p.loader.sides[side]
	if prefix == "" {
		return id
	}
	p.prefixed[side] = append(append(p.prefixed[side][:0], prefix...), id...)
	return p.prefixed[side]
}

// add adds the edge between two ids, and with twoWay its reverse as well.
func (p *parser) add(from, to []byte, weight float64, twoWay bool) {
	from, to = p.sided(0, from), p.sided(1, to)
	if p.sink.AddIDs(from, to, weight); twoWay && !bytes.Equal(from, to) {
		p.sink.AddIDs(to, from, weight)
	}
}

// weight parses a field that holds a weight; 1 if weights are ignored.
func (p *parser) weight(row *text.Scanner, field []byte) (float64, error) {
	if p.loader.Unweighted {
		return 1, nil
	}
	weight, ok := row.Number(field)
	flaw := p.loader.flawOf(weight)
	switch {
	case len(field) == 0:
		return 0, row.Errorf("the weight is missing; --unweighted ignores weights")
	case !ok:
		flaw = "not a number"
	case flaw == "":
		return weight, nil
	}
	return 0, row.Errorf("the weight %s is %s; --unweighted ignores weights", text.Quote(field), flaw)
}

// flawOf says what is wrong with a weight, if anything.
func (l *loader) flawOf(weight float64) string {
	switch {
	case math.IsNaN(weight):
		return "not a number"
	case math.IsInf(weight, 0):
		return "infinite"
	case weight < 0 && !l.SignedWeights:
		return "negative"
	}
	return ""
}

// index parses the number of one of count vertices, counted from 1.
func index(row *text.Scanner, field []byte, count int64) (uint32, error) {
	number, ok := ids.Canonical(field)
	if !ok { // perhaps padded with zeros
		var err error
		if number, err = strconv.ParseInt(string(field), 10, 64); err != nil {
			return 0, row.Errorf("%s is not the number of a vertex", text.Quote(field))
		}
	}
	if number < 1 || number > count {
		return 0, row.Errorf("there is no vertex %d: the header declares 1 to %d", number, count)
	}
	return uint32(number), nil
}

// wholeNumbers parses words that are all counts.
func wholeNumbers(words []string) (numbers []int64, ok bool) {
	for _, word := range words {
		number, err := strconv.ParseInt(word, 10, 64)
		if err != nil || number < 0 {
			return nil, false
		}
		numbers = append(numbers, number)
	}
	return numbers, true
}

// headerLine uses up the next line, and returns its words and its number.
func (in *input) headerLine() (words []string, line int, err error) {
	const mostWords = 8
	content, ok, err := in.Peek()
	for word := range strings.FieldsSeq(string(content)) {
		if words = append(words, word); len(words) == mostWords {
			break
		}
	}
	if line = in.Line(); ok {
		in.SkipTo(line + 1)
	}
	return words, line, err
}

// checkDeclared refuses a number of vertices that could not be held, before
// any time goes into them.
func (l *loader) checkDeclared(in *input, line int, vertices, bytesEach int64) error {
	if vertices > ids.MaxCount {
		return in.Errorf(line, "%d vertices are over the limit of %d", vertices, ids.MaxCount)
	}
	if need, room := vertices*bytesEach, l.limits.Memory.Room(); need > room {
		used := l.limits.Memory.Usage().Used
		return fmt.Errorf("%s declares %d vertices: %w", in.Name, vertices, &memory.LimitError{Need: used + need, Limit: used + room})
	}
	return nil
}

// declare adds the vertices 1 to count, which become their own keys.
func (l *loader) declare(in *input, line int, count int64) error {
	if l.Bipartite {
		return fault.Inputf("--bipartite does not apply to %s, whose format numbers all vertices alike", in.Name)
	}
	const offsetSize = 4
	if err := l.checkDeclared(in, line, count, offsetSize); err != nil {
		return err
	}
	return l.builder.IDs.Declare(uint32(count))
}

// countError reports that a file does not hold as many things as it declares.
func countError(in *input, line int, declared, found int64, things string) error {
	return in.Errorf(line, "%d %s are declared, but the file holds %d%s", declared, things, found, pick(found < declared, "; it may be truncated", ""))
}
