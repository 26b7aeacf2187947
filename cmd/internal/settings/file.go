package settings

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/volley/volley/internal/fault"
)

// maxFileSize keeps a graph given as --config by mistake off the heap.
const maxFileSize = 1 << 20

// FromFile reads a YAML file whose keys are the names of flags. Values are
// taken as they are written, so the id 007 stays 007.
func FromFile(flags *flag.FlagSet, path string) (Layer, error) {
	text, err := readSmall(path)
	if err != nil {
		return nil, fault.Inputf("cannot read --config: %w", err)
	}
	return fromYAML(flags, path, text)
}

func readSmall(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // only read
	text, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if len(text) > maxFileSize {
		return nil, fmt.Errorf("%s is larger than 1 MiB, too large for a settings file", path)
	}
	return text, err
}

func fromYAML(flags *flag.FlagSet, path string, text []byte) (Layer, error) {
	pairs, err := keysAndValues(text)
	if err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	var layer Layer
	for pair := range slices.Chunk(pairs, 2) {
		name, place := pair[0].Value, fmt.Sprintf("%s:%d", path, pair[0].Line)
		if flags.Lookup(name) == nil {
			return nil, fault.Inputf("%s: %s", place, unknown(flags, "setting", "", name))
		}
		if slices.ContainsFunc(layer, func(s Setting) bool { return s.Name == name }) {
			return nil, fault.Inputf("%s: %s is given twice", place, name)
		}
		setting := Setting{Name: name, Origin: place + ": " + name, Place: File}
		if !setting.read(pair[1]) {
			return nil, fault.Inputf("%s takes a value or a list of values", setting.Origin)
		}
		layer = append(layer, setting)
	}
	return layer, nil
}

// keysAndValues returns the nodes of the one mapping that text must hold.
func keysAndValues(text []byte) ([]*yaml.Node, error) {
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	switch err := decoder.Decode(&document); {
	case errors.Is(err, io.EOF):
		return nil, nil
	case err != nil && strings.Contains(err.Error(), "unknown anchor"):
		// The library's message quotes the value, which may be a password.
		return nil, errors.New("a value that starts with * needs quotes")
	case err != nil:
		return nil, errors.New(strings.TrimPrefix(err.Error(), "yaml: "))
	}
	if !errors.Is(decoder.Decode(&second), io.EOF) {
		return nil, errors.New("want one YAML document, and this has more")
	}
	root := document.Content[0]
	if root.Kind != yaml.MappingNode && root.Tag != "!!null" {
		return nil, fmt.Errorf("line %d: want lines such as `workers: 4`", root.Line)
	}
	return root.Content, nil
}

func (s *Setting) read(value *yaml.Node) (ok bool) {
	if value.Kind != yaml.SequenceNode {
		s.Text, ok = scalar(value)
		return ok
	}
	for _, node := range value.Content {
		item, ok := scalar(node)
		if !ok {
			return false
		}
		s.Items = append(s.Items, item)
	}
	return true
}

func scalar(node *yaml.Node) (string, bool) {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if node.Tag == "!!null" {
		return "", true
	}
	return node.Value, node.Kind == yaml.ScalarNode
}
