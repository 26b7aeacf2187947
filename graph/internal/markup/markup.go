// Package markup streams XML, element by element, within limits.
//
// Namespaces are ignored. No entity is expanded but those that XML predefines.
package markup

import (
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

const (
	maxDepth = 256
	maxName  = 1 << 10
	// maxToken bounds a tag or a run of text. yEd keeps whole pictures in one.
	maxToken = 32 << 20
	// MaxText is how much of an element's text is kept: more than any id has.
	MaxText = 128 << 10

	// What the library holds for each byte of a token, and for each attribute, as its buffers grow.
	bytesPerByte, bytesPerAttribute = 4, 256
)

// An Element is a start tag.
type Element struct {
	Name       string
	attributes []xml.Attr
}

// Get returns an attribute, or "" if there is none.
func (e Element) Get(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// RootIs returns a test of whether a file's first bytes open an element of this name.
func RootIs(name string) func(head []byte) bool {
	return func(head []byte) bool {
		if !bytes.HasPrefix(bytes.TrimSpace(head), []byte("<")) {
			return false
		}
		d := xml.NewDecoder(bytes.NewReader(head))
		d.Strict, d.CharsetReader = false, func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
		for {
			token, err := d.RawToken()
			if start, ok := token.(xml.StartElement); ok || err != nil {
				return start.Name.Local == name
			}
		}
	}
}

// A Document is being read. Its methods work on the element that was opened last.
type Document struct {
	name    string
	decoder *xml.Decoder
	source  meter
	open    []string // the names of the elements around the current place
	text    []byte
}

// A Source is where a document comes from.
type Source struct {
	Name    string
	Content io.Reader
	Decoded bool // it is UTF-8, whatever it declares
	Memory  *memory.Account
}

// Read calls visit inside the root element, which must have this name.
func Read(ctx context.Context, source Source, root string, visit func(*Document) error) error {
	d := &Document{name: source.Name, source: meter{ctx: ctx, content: source.Content, account: source.Memory.Sub(memory.Unlimited)}}
	defer d.source.account.Close()
	d.decoder = xml.NewDecoder(&d.source)
	d.decoder.CharsetReader = func(name string, input io.Reader) (io.Reader, error) {
		// UTF-16 has been decoded, or else this declaration could not have been read.
		if source.Decoded || strings.HasPrefix(strings.ToLower(name), "utf") {
			return input, nil
		}
		scheme, err := htmlindex.Get(name)
		if err != nil {
			return nil, errors.New("--encoding names another")
		}
		return scheme.NewDecoder().Reader(input), nil
	}
	found := false
	err := d.Each(func(e Element) error {
		if found {
			return d.Errorf("more follows the end of <%s>", root)
		} else if found = true; e.Name != root {
			return d.Errorf("the document is a <%s>, not a <%s>", e.Name, root)
		}
		return visit(d)
	})
	if err == nil && !found {
		return fault.Inputf("%s is not XML: it has no <%s>", d.name, root)
	}
	return err
}

// Line returns the current line.
func (d *Document) Line() int {
	line, _ := d.decoder.InputPos()
	return line
}

// Errorf returns an input error about the current line.
func (d *Document) Errorf(format string, args ...any) error {
	return fault.Inputf("%s, line %d: %w", d.name, d.Line(), fmt.Errorf(format, args...))
}

// Each reads to the end of the element, and calls visit inside each child. What visit leaves unread is skipped.
func (d *Document) Each(visit func(Element) error) error {
	for depth := len(d.open); len(d.open) >= depth; {
		token, err := d.next()
		if token == nil {
			return err
		}
		if start, ok := token.(xml.StartElement); ok && len(d.open) == depth+1 {
			if err := visit(Element{start.Name.Local, start.Attr}); err != nil {
				return err
			}
		}
	}
	return nil
}

// Text reads to the end of the element, and returns its own text, cut at
// [MaxText] and valid until the next call.
func (d *Document) Text() ([]byte, error) {
	d.text = d.text[:0]
	for depth := len(d.open); len(d.open) >= depth; {
		token, err := d.next()
		if token == nil {
			return nil, err
		}
		if piece, ok := token.(xml.CharData); ok && len(d.open) == depth {
			d.text = append(d.text, piece[:min(len(piece), MaxText-len(d.text))]...)
		}
	}
	return d.text, nil
}

// next returns the next token, or nil at the end of the document or with an error.
func (d *Document) next() (xml.Token, error) {
	d.source.size, d.source.attributes = 0, 0
	token, err := d.decoder.RawToken()
	if err != nil {
		return nil, d.explain(cmp.Or(d.source.err, err))
	}
	switch token := token.(type) {
	case xml.StartElement:
		if len(d.open) == maxDepth || len(token.Name.Local) > maxName {
			return nil, d.Errorf("elements are nested over the limit of %d deep, or a name is over that of %d bytes", maxDepth, maxName)
		}
		d.open = append(d.open, token.Name.Local)
	case xml.EndElement:
		if len(d.open) == 0 || d.open[len(d.open)-1] != token.Name.Local {
			return nil, d.Errorf("the end tag %s closes no open element", text.Quote(token.Name.Local))
		}
		d.open = d.open[:len(d.open)-1]
	case xml.Directive:
		if bytes.Contains(token, []byte("ENTITY")) {
			return nil, d.Errorf("it declares XML entities, which Volley does not expand; xmllint --noent --dropdtd does")
		}
	}
	return token, nil
}

func (d *Document) explain(err error) error {
	var syntax *xml.SyntaxError
	switch isSyntax := errors.As(err, &syntax); {
	case errors.Is(err, errLong):
		return d.Errorf("%w", err)
	case d.source.err != nil:
		return err
	case errors.Is(err, io.EOF) && len(d.open) == 0:
		return nil
	case errors.Is(err, io.EOF) || isSyntax && strings.Contains(syntax.Msg, "unexpected EOF"):
		return fault.Inputf("%s is truncated: its XML ends early", d.name)
	case isSyntax && strings.Contains(syntax.Msg, "UTF-8"):
		return d.Errorf("the text is not UTF-8; --encoding names another encoding")
	case isSyntax:
		return d.Errorf("the XML is malformed: %.200s", syntax.Msg)
	}
	return d.Errorf("%.200s", err.Error())
}

var errLong = errors.New("a tag or a text runs over the limit of " + memory.Format(maxToken))

// A meter charges for a token as it is read, since the library holds each whole.
type meter struct {
	ctx     context.Context
	content io.Reader
	account *memory.Account
	err     error

	size, attributes, charged int64
}

func (m *meter) Read(data []byte) (int, error) {
	n, err := m.content.Read(data)
	m.size, m.attributes = m.size+int64(n), m.attributes+int64(bytes.Count(data[:n], []byte("=")))
	switch need := m.size*bytesPerByte + m.attributes*bytesPerAttribute; {
	case err != nil && !errors.Is(err, io.EOF):
		m.err = err
	case m.size > maxToken:
		m.err = errLong
	case need > m.charged:
		m.err, m.charged = m.account.Charge(memory.Graph, need-m.charged), need
	}
	if m.err = cmp.Or(m.err, m.ctx.Err()); m.err != nil {
		return 0, m.err
	}
	return n, err
}
