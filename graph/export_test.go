package graph

import (
	"context"
	"io"
)

// WriteTo is Save without the wait for a disk.
func WriteTo(ctx context.Context, g *Graph, out io.Writer) error { return g.writeTo(ctx, out, nil) }
