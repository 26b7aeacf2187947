// Volley runs many-source graph jobs, such as personalized PageRank and
// shortest paths, under a memory cap. Run `volley --help` for its commands.
package main

import "github.com/volley/volley/cmd"

func main() { cmd.Main() }
