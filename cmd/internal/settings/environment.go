package settings

import (
	"flag"
	"os"
	"strings"
)

const variablePrefix = "VOLLEY_"

// natsVariables are the nats CLI's variables for credentials, by flag. NATS_URL
// is left out, lest a variable meant for other tools send a job to a cluster.
var natsVariables = map[string]string{
	"token": "NATS_TOKEN", "user": "NATS_USER", "password": "NATS_PASSWORD",
	"creds": "NATS_CREDS", "nkey": "NATS_NKEY",
	"tlsca": "NATS_CA", "tlscert": "NATS_CERT", "tlskey": "NATS_KEY",
}

// Variable returns the name of a flag's variable: VOLLEY_WORK_DIR for "work-dir".
func Variable(name string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
}

// FromEnvironment reads each flag's VOLLEY_* variable or, failing that, its
// NATS_* variable. An empty variable counts as unset.
func FromEnvironment(flags *flag.FlagSet) Layer {
	var layer Layer
	for _, name := range Names(flags) {
		for _, variable := range []string{Variable(name), natsVariables[name]} {
			if text := os.Getenv(variable); text != "" {
				layer = append(layer, Setting{Name: name, Text: text, Origin: variable, Place: Environment})
				break
			}
		}
	}
	return layer
}

// VariablesSet returns the flag names for which a VOLLEY_* variable is set,
// whether or not there is such a flag.
func VariablesSet() []string {
	var names []string
	for _, entry := range os.Environ() {
		variable, _, _ := strings.Cut(entry, "=")
		if name, ok := strings.CutPrefix(variable, variablePrefix); ok {
			names = append(names, strings.ToLower(strings.ReplaceAll(name, "_", "-")))
		}
	}
	return names
}
