package graph

import (
	"bytes"

	"github.com/volley/volley/graph/internal/text"
)

// readAdjacency reads lines that each hold a vertex and then its neighbours.
func (l *loader) readAdjacency(in *input) error {
	if l.Bipartite {
		if err := l.separate("source", "target"); err != nil {
			return err
		}
	}
	if l.Header {
		if _, _, err := in.headerLine(); err != nil {
			return err
		}
	}
	in.MaxLine = text.MaxList
	_, err := l.each(in, len(l.parsers), func(p *parser, chunk *text.Scanner) error {
		for line, ok := chunk.NextLine(); ok; line, ok = chunk.NextLine() {
			if err := p.parseNeighbours(chunk, line); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

func (p *parser) parseNeighbours(row *text.Scanner, line []byte) error {
	first, rest := p.nextID(line)
	if len(first) == 0 || first[0] == '#' || first[0] == '%' {
		return nil
	}
	if len(first) > 1 {
		first = bytes.TrimSuffix(first, []byte(":")) // as in "1: 2 3"
	}
	from, err := listedID(row, first)
	if err != nil {
		return err
	}
	p.sink.AddVertex(p.sided(0, from))
	for id, rest := p.nextID(rest); len(id) > 0 && string(id) != "#"; id, rest = p.nextID(rest) {
		if string(id) == ":" || string(id) == "->" {
			continue
		}
		to, err := listedID(row, id)
		if err != nil {
			return err
		}
		p.add(from, to, 1, false)
	}
	return nil
}

// listedID checks an id. Lists are split without regard to quotes, so a quote that is left was cut through.
func listedID(row *text.Scanner, id []byte) ([]byte, error) {
	if id[0] == '"' {
		return nil, row.Errorf("the quoted id %s holds a separator; --delimiter names the only one", text.Quote(id))
	}
	return row.ID(id)
}

// nextID returns the first id in a line, which is empty if there is none, and what follows it.
func (p *parser) nextID(line []byte) (id, rest []byte) {
	delimiter := p.loader.Delimiter
	separates := func(c byte) bool {
		if delimiter == 0 {
			return c == ' ' || c == '\t' || c == ',' || c == ';' || c == '|'
		}
		return c == delimiter || delimiter == text.Spaces && c == '\t'
	}
	for len(id) == 0 && len(line) > 0 {
		end := 0
		for end < len(line) && !separates(line[end]) {
			end++
		}
		id, line = bytes.TrimSpace(line[:end]), line[min(end+1, len(line)):]
		if len(id) > 1 && id[0] == '"' && id[len(id)-1] == '"' {
			id = id[1 : len(id)-1]
		}
	}
	return id, line
}
