//go:build !unix

package vgraph

import "io"

func mapRange(io.ReaderAt, int64, int64) (data []byte, unmap func(), ok bool) { return nil, nil, false }
