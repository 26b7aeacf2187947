// Package vertex turns programs that think one vertex at a time into tasks.
//
// There are three forms, from the most convenient to the most general:
//
//   - [Fold]: each vertex holds a number, and is updated from the sum or the
//     minimum of its neighbours' numbers. It is the fastest.
//   - [GAS]: gather, apply and scatter, with values of any type, state on edges
//     and delta caching.
//   - [Pregel]: vertices send each other messages. It alone may run from many
//     sources.
//
// A [Task] gives a program its name and its options. It runs under
// master.Run, or as a command under cmd.Main.
//
// Values, sums and messages are copied as bytes, so their types must hold no
// pointers, slices, strings or maps. A program's functions are called on many
// goroutines and machines, and some calls are repeated or undone. They must
// change nothing but what they are handed, and keep none of that.
package vertex
