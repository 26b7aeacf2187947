package console

import (
	"context"
	"io"
	"log/slog"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/internal/display"
)

// Logging says what is logged and how.
type Logging struct {
	Quiet, Verbose bool
	Format         Format
}

// Format is the form of log lines.
type Format string

// The formats, spelled as --log-format takes them.
const (
	Text Format = "text"
	JSON Format = "json"
)

// SetLogging replaces Log. Call it before the command starts its work.
func (c *Console) SetLogging(logging Logging) {
	level := slog.LevelInfo
	switch {
	case logging.Quiet:
		level = slog.LevelWarn
	case logging.Verbose:
		level = slog.LevelDebug
	}
	out := writerFunc(c.writeLine)
	if logging.Format == JSON {
		c.Log = slog.New(slog.NewJSONHandler(out, &slog.HandlerOptions{Level: level}))
	} else {
		c.Log = slog.New(plainHandler{out: out, level: level})
	}
	c.wantsBar = !logging.Quiet && logging.Format != JSON
}

// A plainHandler writes lines for people: the message, then any key=value.
type plainHandler struct {
	out   io.Writer
	level slog.Level
	attrs []byte
	group string
}

func (h plainHandler) Enabled(_ context.Context, level slog.Level) bool { return level >= h.level }

func (h plainHandler) Handle(_ context.Context, record slog.Record) error {
	var line []byte
	switch {
	case record.Level >= slog.LevelError:
		line = []byte("error: ")
	case record.Level >= slog.LevelWarn:
		line = []byte("warning: ")
	}
	line = append(append(line, display.Printable(record.Message)...), h.attrs...)
	record.Attrs(func(attr slog.Attr) bool {
		line = appendAttr(line, h.group, attr)
		return true
	})
	_, err := h.out.Write(append(line, '\n'))
	return err
}

func (h plainHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	h.attrs = slices.Clone(h.attrs)
	for _, attr := range attrs {
		h.attrs = appendAttr(h.attrs, h.group, attr)
	}
	return h
}

func (h plainHandler) WithGroup(name string) slog.Handler {
	h.group += name + "."
	return h
}

func appendAttr(line []byte, group string, attr slog.Attr) []byte {
	if attr.Equal(slog.Attr{}) {
		return line
	}
	value := attr.Value.Resolve().String()
	if quoted := strconv.Quote(value); value == "" || len(quoted) > len(value)+2 || strings.Contains(value, " ") {
		value = quoted
	}
	return append(line, " "+group+attr.Key+"="+value...)
}

// WithoutCredentials hides the token or password in any URL, wherever a user
// may have put one.
func WithoutCredentials(line string) string {
	if !strings.Contains(line, "://") {
		return line
	}
	return regexp.MustCompile(`://[^\s"]+@`).ReplaceAllString(line, "://***@")
}
