package settings

import (
	"context"
	"log/slog"
	"sync"

	"github.com/volley/volley/internal/options"
)

// WarnOfIgnored returns a log that turns the records of [options.Ignore] into a
// warning for each of these settings, at most once, and drops all others.
func WarnOfIgnored(log *slog.Logger, watched Layer) *slog.Logger {
	h := ignoredHandler{Handler: log.Handler(), origins: new(sync.Map)}
	for _, s := range watched {
		h.origins.Store(s.Name, s.Origin)
	}
	return slog.New(h)
}

type ignoredHandler struct {
	slog.Handler
	origins *sync.Map // by flag, for those not yet warned of
}

func (h ignoredHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return level == options.LevelIgnored || h.Handler.Enabled(ctx, level)
}

func (h ignoredHandler) Handle(ctx context.Context, record slog.Record) error {
	if record.Level != options.LevelIgnored {
		return h.Handler.Handle(ctx, record)
	}
	for attr := range record.Attrs {
		if attr.Key != options.IgnoredKey {
			continue
		}
		if origin, watched := h.origins.LoadAndDelete(attr.Value.String()); watched {
			message := origin.(string) + " has no effect: " + record.Message
			return h.Handler.Handle(ctx, slog.NewRecord(record.Time, slog.LevelWarn, message, 0))
		}
	}
	return nil
}

func (h ignoredHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return ignoredHandler{h.Handler.WithAttrs(attrs), h.origins}
}

func (h ignoredHandler) WithGroup(name string) slog.Handler {
	return ignoredHandler{h.Handler.WithGroup(name), h.origins}
}
