package options

import (
	"context"
	"log/slog"
)

// The records of [Ignore] have this level, which no ordinary logger shows, and
// the flag's name under this key.
const (
	LevelIgnored = slog.LevelDebug - 4
	IgnoredKey   = "flag"
)

// Ignore says that these flags have no effect on this run. The caller need not
// know whether they were given: the command does, and then warns once, with
// "--NAME has no effect: REASON". Log may be nil.
func Ignore(log *slog.Logger, reason string, flags ...string) {
	if log == nil {
		return
	}
	for _, name := range flags {
		log.LogAttrs(context.Background(), LevelIgnored, reason, slog.String(IgnoredKey, name))
	}
}
