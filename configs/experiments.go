package configs

import "embed"

// Experiments holds experiments/NAME.yaml for each of `volley experiment list`.
//
//go:embed experiments/*.yaml
var Experiments embed.FS
