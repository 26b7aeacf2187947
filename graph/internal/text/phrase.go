package text

import "strconv"

// Quote returns a piece of input in a form fit for a message.
func Quote[T string | []byte](piece T) string {
	const longest = 60
	if len(piece) > longest {
		return strconv.Quote(string(piece[:longest])) + "..."
	}
	return strconv.Quote(string(piece))
}

// Spelling returns a delimiter as it stands in a file.
func Spelling(delimiter byte) string {
	return Pick(delimiter == DoubleColon, "::", string(rune(delimiter)))
}

// DelimiterName returns what a message calls a delimiter with this spelling.
func DelimiterName(spelling string) string {
	if name := map[string]string{" ": "spaces", "\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars", "::": "double colons"}[spelling]; name != "" {
		return name
	}
	return strconv.QuoteRune([]rune(spelling)[0])
}

// Counted returns a count and the noun that goes with it.
func Counted(count int64, one, many string) string {
	return strconv.FormatInt(count, 10) + " " + Pick(count == 1, one, many)
}

// Pick chooses between two wordings.
func Pick(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
