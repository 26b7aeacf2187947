// Package addressspace lets the command start under ulimit -v, once imported.
//
// A plain go build links glibc, which gives each thread a malloc arena of 64 MiB
// and a stack of 8 MiB. Go uses next to none of that, but under a limit it takes
// all the address space, and the Go heap dies for want of any. glibc reads both
// settings before Go starts, so the process starts itself again with small ones.
package addressspace
